"""Every pretrained model that streamxfer can use."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

FILE = "model.safetensors"


@dataclass(frozen=True)
class Model:
    """`module`, in this package, has its `Network`. `sha256` and `size_bytes` are those of its FILE on Hugging Face."""

    module: str
    repository: str
    revision: str
    sha256: str
    size_bytes: int
    licence: str

    @property
    def name(self) -> str:
        return self.repository.partition("/")[2]

    @property
    def identity(self) -> str:
        """For the keys of the cache, and the records of a batch."""
        return f"{self.name}@{self.revision[:12]}"

    def is_in(self, path: Path) -> bool:
        with suppress(OSError):
            if path.stat().st_size == self.size_bytes:
                with path.open("rb") as file:
                    return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256
        return False


DINOV2 = Model(
    module="dinov2",
    repository="facebook/dinov2-small",
    revision="ed25f3a31f01632728cabb09d1542f84ab7b0056",
    sha256="ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
    size_bytes=88_249_960,
    licence="Apache-2.0",
)
SAM2 = Model(
    module="sam2",
    repository="facebook/sam2.1-hiera-tiny",
    revision="de431c4043854a71d8101e17995dfe596bf101a5",
    sha256="48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7",
    size_bytes=155_908_064,
    licence="Apache-2.0",
)
MOBILENET = Model(
    module="mobilenet",
    repository="timm/mobilenetv3_large_100.ra_in1k",
    revision="96f46a1c52932f27492dff66c72378eb99b443a7",
    sha256="f425af34cc1cead2b5d6211f789a1f30b94835dc32f9c0fcc5a916e4fd2dde85",
    size_bytes=22_058_321,
    licence="Apache-2.0",
)
MODELS = DINOV2, SAM2, MOBILENET
