"""The hidden folder beside an output that holds its manifest, its analysis and its finished chunks.

docs/formats.md describes it.
"""

from __future__ import annotations

import os
import secrets
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec
import xxhash

from streamxfer.base.files import open_private, private_folder
from streamxfer.fingerprints import hashed
from streamxfer.jobs.plan import Identity
from streamxfer.media.write.joining import Coded
from streamxfer.solve.remarks import Remarked

_LENGTH_BYTES = 8


class Manifest(msgspec.Struct, frozen=True):
    release: str
    identity: Identity
    # The encoder's header, which another FFmpeg may write differently for the same options.
    header: str
    # The time of each chunk's first frame, but for the first chunk's. Empty until the film has been split.
    starts: tuple[float, ...] = ()

    @property
    def token(self) -> str:
        """In the chunks' names, because a cluster's worker may finish one of a job that has been given up."""
        return hashed(msgspec.json.encode(self))[:16]


class Chunk(msgspec.Struct, frozen=True):
    """What follows the packets in a chunk's file."""

    packets: list[Coded]
    digest: str
    # Of each frame, as `Reader.seconds_of` counts.
    seconds: list[float]
    # The timestamp and checksum of its first frame, and of the frame after its last, as they were decoded.
    ends: tuple[str, str | None]
    remarks: Remarked
    notices: list[str]
    extras: list[str]
    damage: str | None


class Folder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.analysis, self._manifest = self.path / "analysis", self.path / "plan.json"

    def manifest(self) -> Manifest | None:
        """None if it is missing or damaged, or has another release's form."""
        with suppress(OSError, UnicodeDecodeError, msgspec.MsgspecError):
            return msgspec.json.decode(self._manifest.read_bytes(), type=Manifest)
        return None

    def open(self) -> None:
        private_folder(self.path)
        private_folder(self.analysis)
        for unfinished in self.path.glob("*.part"):
            unfinished.unlink(missing_ok=True)

    def begin(self, manifest: Manifest) -> None:
        with self._writing(self._manifest) as file:
            file.write(msgspec.json.encode(manifest))

    def count(self) -> int:
        return len([*self.path.glob("*.chunk")])

    def drop_analysis(self) -> None:
        shutil.rmtree(self.analysis, ignore_errors=True)

    def make_room(self) -> None:
        """For the joined film, which may have sound beside the chunks' pictures."""
        if shutil.disk_usage(self.path).free < 2 * sum(each.stat().st_size for each in self.path.glob("*.chunk")):
            self.drop_analysis()

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def write(self, token: str, number: int, make: Callable[[Callable[[bytes], object]], Chunk]) -> None:
        """`make` is given where to put the packets' bytes."""
        with self._writing(self._file(token, number)) as file:
            digest = xxhash.xxh3_128()

            def take(data: bytes) -> None:
                digest.update(data)
                file.write(data)

            chunk = make(take)
            # zlib's own checksum finds damage.
            index = zlib.compress(msgspec.msgpack.encode(msgspec.structs.replace(chunk, digest=digest.hexdigest())))
            file.write(index + len(index).to_bytes(_LENGTH_BYTES))

    def read(self, token: str, number: int, checked: bool = False) -> Chunk | None:
        """None if it is not finished, or is damaged. Its packets are read only if it is to be `checked`."""
        with suppress(OSError, ValueError, OverflowError, zlib.error, msgspec.MsgspecError):
            with self._file(token, number).open("rb") as file:
                end = file.seek(-_LENGTH_BYTES, os.SEEK_END)
                file.seek(end - (length := int.from_bytes(file.read())))
                chunk = msgspec.msgpack.decode(zlib.decompress(file.read(length)), type=Chunk)
            digest = xxhash.xxh3_128()
            for data in self.contents(token, number, chunk) if checked else ():
                digest.update(data)
            return None if checked and digest.hexdigest() != chunk.digest else chunk
        return None

    def contents(self, token: str, number: int, chunk: Chunk) -> Iterator[bytes]:
        with self._file(token, number).open("rb") as file:
            yield from (file.read(packet.size) for packet in chunk.packets)

    def _file(self, token: str, number: int) -> Path:
        return self.path / f"{token}-{number + 1:05}.chunk"

    @contextmanager
    def _writing(self, path: Path) -> Iterator[BinaryIO]:
        draft = path.with_suffix(f".{secrets.token_hex(4)}.part")
        try:
            with open_private(draft) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
