"""Tells whether a file, or a set of numbered pictures, still has the same bytes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
import xxhash

from streamxfer.analysis import store
from streamxfer.base.names import Name, files_named, stamp

_END_BYTES = 1 << 16


class Fingerprint(msgspec.Struct, frozen=True, omit_defaults=True):
    """`digest` hashes every byte. Records from before 0.2.0 have at most `ends`, a hash of the first and last bytes."""

    size: int
    mtime_ns: int
    ends: str = ""
    digest: str = ""

    @staticmethod
    def of(name: Name) -> Fingerprint:
        return Fingerprint(*_size_and_time(_existing(name)), digest=digest_of(name))

    @staticmethod
    def of_drafts(files: Mapping[int, Path]) -> Fingerprint:
        return Fingerprint(*_size_and_time(files.values()), digest=_digest(files))

    @staticmethod
    def by_ends(name: Name) -> Fingerprint:
        return Fingerprint(*_size_and_time(files := _existing(name)), ends=_ends(files))

    def matches(self, name: Name, *, copied: bool = False, surely: bool = False) -> bool:
        """With `copied` its time may differ. With `surely`, equal ends count only if they cover the whole file."""
        try:
            size, mtime_ns = _size_and_time(files := _existing(name))
            # Disks keep times to different precisions, and FAT to two seconds.
            same_time = abs(mtime_ns - self.mtime_ns) < (1000 if mtime_ns % 10**9 else 2 * 10**9)
            if size != self.size or not (same_time or copied):
                return False
            if self.digest:
                return digest_of(name) == self.digest
            has_no_middle = len(files) == 1 and size <= 2 * _END_BYTES
            return same_time or ((has_no_middle or not surely) and _ends(files) == self.ends)
        except OSError:
            return False


def digest_of(name: Name) -> str:
    """A file is read once. The store then has its digest for as long as the disk says that it is untouched."""
    key = _key(name)
    if not (digest := store.load(key, str)):
        digest = _digest(files_named(name))
        if key == _key(name):
            store.save(key, digest)
    return digest


def digest_of_all(names: Iterable[Name]) -> str:
    digests = []
    for name in names:
        with suppress(OSError):
            digests.append(digest_of(name))
    return hashed("".join(digests).encode())


def note_digest(name: Name, known: Fingerprint) -> None:
    """For an output that has just got its name, so that the next run need not read it."""
    with suppress(OSError):
        key = _key(name)
        if _size_and_time(_existing(name)) == (known.size, known.mtime_ns):
            store.save(key, known.digest)


def hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _key(name: Name) -> object:
    return "digest", stamp(name)


def _existing(name: Name) -> list[Path]:
    return [*files_named(name).values()] or [Path(name)]


def _size_and_time(files: Iterable[Path]) -> tuple[int, int]:
    statuses = [path.stat() for path in files]
    return sum(each.st_size for each in statuses), max(each.st_mtime_ns for each in statuses)


def _digest(files: Mapping[int, Path]) -> str:
    whole = xxhash.xxh3_128()
    for number, path in sorted(files.items()):
        with path.open("rb") as file:
            whole.update(b"%d:" % number + hashlib.file_digest(file, xxhash.xxh3_128).digest())
    return whole.hexdigest()


def _ends(paths: Sequence[Path]) -> str:
    with paths[0].open("rb") as first, paths[-1].open("rb") as last:
        last.seek(max(last.seek(0, os.SEEK_END) - _END_BYTES, 0))
        return hashed(first.read(_END_BYTES) + last.read())
