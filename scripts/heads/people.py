"""Trains the heads for people, close faces and skin, and puts them in streamxfer/vision/models/heads.json.

Run it on Debian 12, in the development environment. It takes about seven minutes on one core. Masks and features are
kept in the folder of packages, if one is given, so that a second run only fits.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import PACKAGES, fitted, kept, patches, unpacked, write
from masks import scenes
from staging import CROPPED, Stage

from streamxfer.vision.models.dinov2 import FEATURES, PATCHES

# A whole frame is cut into about this many patches.
FRAME_PATCHES = 500
# Each round has a seed of its own, and this many views of each kind.
ROUNDS = [{"filmed": 80, "pasted": 130, "empty": 120, "close": 220}, {"standing": 130, "limbs": 160}]
# For each head, the weight of the penalty on its size.
PENALTIES = {"people": 1e-2, "close faces": 1e-3, "skin": 3e-3}


def rows(stage: Stage, seed: int) -> Iterator[np.ndarray]:
    """A row for each patch: its features, its labels, and whether its view is a crop."""
    stage.random = np.random.default_rng(seed)
    for kind, count in ROUNDS[seed].items():
        for _ in range(count):
            table = patches(stage.view(kind), PATCHES if kind in CROPPED else FRAME_PATCHES)
            yield np.column_stack([table, np.full(len(table), kind in CROPPED)]).astype(np.float16)


def trained(table: np.ndarray) -> dict[str, list[float]]:
    person, face, skin, unsure, skin_like, close = table[:, FEATURES:].T.astype(np.float32)
    sure = unsure < 0.3
    # Of whole frames, the heads for crops see the people and a fifth of the rest.
    near = sure & ((close > 0) | (person > 0) | (np.arange(len(table)) % 5 == 0))
    # Most of the skin is faces, so a patch of a limb counts three times.
    bare = np.repeat(np.arange(len(table)), (near & (skin_like < 0.3)) * np.where(skin - face > 0.5, 3, 1))
    taught = {"people": (sure, person), "close faces": (near, face), "skin": (bare, skin)}
    return {
        name: fitted(table[used, :FEATURES].astype(np.float32), shares[used], PENALTIES[name])
        for name, (used, shares) in taught.items()
    }


def footage_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("videos", type=Path, help="the folder of Intel's sample videos; people.toml lists them")
    parser.add_argument("packages", type=Path, nargs="?", help="a folder with the Debian packages unpacked in it")
    return parser.parse_args()


def main() -> None:
    arguments = footage_arguments(__doc__)
    with unpacked([*PACKAGES, "tuxpaint-stamps-default"], arguments.packages) as folder:
        stage = Stage(folder, kept(folder / "scenes.pickle", lambda: list(scenes(folder, arguments.videos))))
        tables = [
            kept(folder / f"people-{seed}.pickle", lambda seed=seed: np.concatenate(list(rows(stage, seed))))
            for seed in range(len(ROUNDS))
        ]
    write(trained(np.concatenate(tables)))


if __name__ == "__main__":
    main()
