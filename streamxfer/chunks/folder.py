"""The hidden folder beside an output that holds its plan, its analysis and its finished chunks.

docs/formats.md describes it.
"""

from __future__ import annotations

import json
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

from streamxfer import PICTURE_REVISION
from streamxfer.files import open_private, private_folder
from streamxfer.fingerprints import digest_of, digest_of_all, hashed
from streamxfer.jobs.job import Job
from streamxfer.looks.look import Look, preset_of
from streamxfer.looks.presets import identity_document
from streamxfer.media.write.joining import Coded
from streamxfer.options import chosen
from streamxfer.solve.needs import usable_models
from streamxfer.solve.remarks import Remarked
from streamxfer.steps.stack import mask_clips

FORMAT = 1
_LENGTH_BYTES = 8
_CAUSES = {
    "format": "by another release",
    "revision": "by a release with another picture revision",
    "input": "from another input, or before it was changed",
    "span": "with another --start, --duration or --fps",
    "look": "with another look",
    "models": "with other vision models",
    "encoder": "with other encoder options",
}


class Request(msgspec.Struct, frozen=True):
    """All that decides a chunk's packets."""

    format: int
    revision: int
    input: str
    span: str
    look: str
    models: list[str]
    encoder: str

    @staticmethod
    def of(job: Job, look: Look, header: str) -> Request:
        masks = digest_of_all(mask_clips(look.steps))
        evened = b"".join(table for step in look.steps for table in step.evened)
        return Request(
            *(FORMAT, PICTURE_REVISION, digest_of(job.input)),
            span=f"{job.span.start_seconds} {job.span.duration_seconds} {job.fps}",
            look=hashed((json.dumps(identity_document(preset_of(look))) + masks).encode() + evened),
            models=sorted(model.identity for model in usable_models(look.steps, look.overrides)),
            encoder=hashed((json.dumps(chosen(job.options), sort_keys=True) + header).encode()),
        )

    def unlike(self, earlier: Request) -> str | None:
        """How the earlier request differs, in words that follow "were made". None if it is the same."""
        return next((cause for key, cause in _CAUSES.items() if getattr(self, key) != getattr(earlier, key)), None)


class Plan(msgspec.Struct, frozen=True):
    request: Request
    # The time of each chunk's first frame, but for the first chunk's.
    starts: list[float]
    # In the chunks' names, because a cluster's worker may finish one of a plan that has been given up.
    token: str = msgspec.field(default_factory=lambda: secrets.token_hex(4))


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
        self.analysis, self._plan = self.path / "analysis", self.path / "plan.json"

    def plan(self) -> Plan | None:
        with suppress(OSError, UnicodeDecodeError, msgspec.MsgspecError):
            return msgspec.json.decode(self._plan.read_bytes(), type=Plan)
        return None

    def open(self) -> None:
        private_folder(self.path)
        private_folder(self.analysis)
        for unfinished in self.path.glob("*.part"):
            unfinished.unlink(missing_ok=True)

    def begin(self, plan: Plan) -> None:
        with self._writing(self._plan) as file:
            file.write(msgspec.json.encode(plan))

    def count(self) -> int:
        return len([*self.path.glob("*.chunk")])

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
