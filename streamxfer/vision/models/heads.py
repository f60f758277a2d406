"""What is read from DINOv2's features. A head is a logistic regression on one patch; scripts/heads/ trains them."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from streamxfer.colour.transform import Array

HEADS_FILE = Path(__file__).with_name("heads.json")
# A matte takes log-odds as no further from 0 than this.
_FURTHEST = 8.0


@cache
def heads() -> dict[str, Array]:
    """Each has a weight for each feature, and a constant."""
    return {name: np.array(weights, np.float32) for name, weights in json.loads(HEADS_FILE.read_text()).items()}


def logits(features: Array, head: str) -> Array:
    """For each patch, the log-odds that it shows what the head is named for."""
    return features @ heads()[head][:-1] + heads()[head][-1]


def clipped_logits(features: Array, head: str) -> Array:
    return logits(features, head).clip(-_FURTHEST, _FURTHEST)


def content_of(features: Array) -> Array:
    """What kind of thing the whole picture shows."""
    return (features / np.linalg.norm(features, axis=-1, keepdims=True)).mean(axis=(0, 1))
