"""SAM 2.1 (Ravi et al. 2024): the mask of what is pointed at, and of the same thing in other pictures."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import resized
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import usable_cores
from streamxfer.vision.models.graph import DEVIATION, MEAN, Graph, Run
from streamxfer.vision.models.sam2 import memory
from streamxfer.vision.models.sam2.decoder import WIDTH, decoder, fourier, mask_encoder
from streamxfer.vision.models.sam2.encoder import SIDE, encoder

# It was trained with object pointers up to this many pictures old.
OLDEST_POINTER = 15
_MOST_THREADS = 8


class Label(IntEnum):
    OUTSIDE = 0
    INSIDE = 1
    TOP_LEFT = 2
    BOTTOM_RIGHT = 3


class Point(NamedTuple):
    """In shares of the picture, from its top left."""

    across: float
    down: float
    label: Label = Label.INSIDE


class Tokens(NamedTuple):
    fine: Array
    middle: Array
    coarse: Array


class Answer(NamedTuple):
    """Four masks as log-odds. The first is for a clear prompt, and the others read a doubtful one three ways."""

    masks: Array
    qualities: Array
    pointers: Array
    # The log-odds that the object is in the picture at all.
    presence: float


class Memory(NamedTuple):
    tokens: Array
    pointer: Array
    # Whether its picture was pointed at.
    prompted: bool = False


class Network:
    """Several threads may call one. A `quantised` one is quicker, and a little less exact."""

    def __init__(self, weights: Path, quantised: bool = True) -> None:
        self._weights, self._quantised, self._lock = weights, quantised, threading.Lock()
        self._runs: dict[Callable[[Graph], Run], Run] = {}
        self._tensor = Graph(weights).tensor
        self._run(decoder)

    def tokens(self, pixels: Array) -> Tokens:
        """For 8-bit RGB of shape (SIDE, SIDE, 3). A picture of any shape is stretched to that."""
        normal = (pixels / np.float32(255) - MEAN) / DEVIATION
        return Tokens(*self._run(encoder)(normal.transpose(2, 0, 1)[None]))

    def answer(
        self,
        tokens: Tokens,
        points: Sequence[Point],
        memories: Sequence[tuple[int, Memory]] = (),
        mask: Array | None = None,
    ) -> Answer:
        """Each memory comes with its age in pictures. `mask` is an earlier answer, to be improved."""
        coarse = (
            self._recalled(tokens, memories) if memories else tokens.coarse + self._tensor("no_memory_embedding")[0]
        )
        hint = self._tensor("prompt_encoder.no_mask_embed.weight") if mask is None else self._run(mask_encoder)(mask)[0]
        prompts = [self._tensor("prompt_encoder.not_a_point_embed.weight")] * (1 + (not points))
        if points:
            table = np.array(points, np.float32)
            places = fourier(table[:, :2] + 0.5 / SIDE, self._tensor("shared_image_embedding.positional_embedding"))
            prompts.insert(0, places + self._tensor("prompt_encoder.point_embed.weight")[table[:, 2].astype(int)])
        masks, qualities, pointers, presence = self._run(decoder)(
            tokens.fine, tokens.middle, coarse + hint, np.vstack(prompts)
        )
        return Answer(masks, qualities[0], pointers, float(presence[0, 0]))

    def memory(self, tokens: Tokens, answer: Answer, chosen: int, prompted: bool = False) -> Memory:
        """Of one of the masks. One that was pointed at is taken as wholly in or out."""
        logits, is_there = resized(answer.masks[chosen], (SIDE, SIDE)), answer.presence > 0
        mask = is_there * (np.sign(logits) if prompted else np.tanh(logits / 2)) - (not is_there)
        (kept,) = self._run(memory.memory_encoder)(tokens.coarse, 10 * mask[None, None])
        if is_there:
            return Memory(kept.astype(np.float16), answer.pointers[chosen], prompted)
        hidden = kept + self._tensor("occlusion_spatial_embedding_parameter")
        return Memory(hidden.astype(np.float16), self._tensor("no_object_pointer")[0], prompted)

    def _recalled(self, tokens: Tokens, memories: Sequence[tuple[int, Memory]]) -> Array:
        """A memory with no tokens gives its pointer alone."""
        by_age, places = (
            self._tensor("memory_temporal_positional_encoding")[:, 0],
            memory.sine_positions(memory.MEMORY_WIDTH),
        )
        whole = [(0 if each.prompted else age, each.tokens) for age, each in memories if len(each.tokens)]
        angles = np.array([age for age, _ in memories])[:, None] / OLDEST_POINTER / memory.wavelengths(WIDTH // 2)
        name = "temporal_positional_encoding_projection_layer"
        times = np.hstack([np.sin(angles), np.cos(angles)]) @ self._tensor(f"{name}.weight").T + self._tensor(
            f"{name}.bias"
        )
        pointers = np.reshape([each.pointer for _, each in memories], (-1, memory.MEMORY_WIDTH))
        values = np.vstack([*(each for _, each in whole), pointers], dtype=np.float32)
        keys = values + np.vstack([*(places + by_age[age - 1] for age, _ in whole), times.repeat(4, axis=0)])
        turns = np.vstack([*[memory.rotary_angles()] * len(whole), np.zeros((len(pointers), WIDTH // 2), np.float32)])
        return self._run(memory.memory_attention)(tokens.coarse, keys, values, np.cos(turns), np.sin(turns))[0]

    def _run(self, part: Callable[[Graph], Run]) -> Run:
        """Each part is built when it is first needed. The small ones are not worth quantising or sharing out."""
        with self._lock:
            if part not in self._runs:
                self._runs[part] = part(
                    Graph(self._weights)
                    if part in (decoder, mask_encoder)
                    else Graph(self._weights, self._quantised, min(usable_cores(), _MOST_THREADS))
                )
            return self._runs[part]
