"""DINOv2's small vision transformer (Oquab et al. 2023), as an ONNX graph that is built from its weights."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from streamxfer.colour.filters import resized
from streamxfer.colour.transform import Array
from streamxfer.vision.models.graph import DEVIATION, MEAN, Graph, bicubic

PATCH, FEATURES = 14, 384
# A picture is cut into about this many patches, whatever its shape: 24×14 for 16:9.
PATCHES = 336
_FEWEST_ACROSS = 4
_BLOCKS, _HEADS = 12, 6


def grid_for(width: float, height: float, patches: int = PATCHES) -> tuple[int, int]:
    """Rows and columns of patches."""
    rows = min(max(round((patches * height / width) ** 0.5), _FEWEST_ACROSS), patches // _FEWEST_ACROSS)
    return rows, round(patches / rows)


class Network:
    """Several threads may call one."""

    def __init__(self, weights: Path) -> None:
        graph = Graph(weights)
        self._positions = graph.tensor("embeddings.position_embeddings")[0]
        tokens = graph.node("Add", graph.linear("patches", "embeddings.patch_embeddings.projection"), "positions")
        tokens = graph.node("Concat", graph.tensor("embeddings.cls_token")[0] + self._positions[:1], tokens, axis=0)
        for number in range(_BLOCKS):
            tokens = _block(graph, tokens, f"encoder.layer.{number}")
        inputs = {"patches": [None, 3 * PATCH**2], "positions": [None, FEATURES]}
        self._run = graph.session(inputs, [graph.normalised(tokens, "layernorm")])

    def features(self, rgb: Array, patches: int = PATCHES) -> Array:
        """Of shape (rows, columns, FEATURES), from gamma-encoded RGB of shape (3, height, width)."""
        rows, columns = grid_for(rgb.shape[2], rgb.shape[1], patches)
        pixels = (resized(rgb, (rows * PATCH, columns * PATCH)) - MEAN[:, None, None]) / DEVIATION[:, None, None]
        squares = pixels.reshape(3, rows, PATCH, columns, PATCH).transpose(1, 3, 0, 2, 4).reshape(rows * columns, -1)
        side = round((len(self._positions) - 1) ** 0.5)
        known = self._positions[1:].reshape(side, side, FEATURES)
        positions = bicubic(side, columns) @ np.tensordot(bicubic(side, rows), known, 1)
        return self._run(squares, positions.reshape(-1, FEATURES))[0][1:].reshape(rows, columns, FEATURES)


def _block(graph: Graph, tokens: str, name: str) -> str:
    normal, gains = (
        graph.normalised(tokens, f"{name}.norm1"),
        {"query": (FEATURES // _HEADS) ** -0.5, "key": 1, "value": 1},
    )
    query, key, value = (
        graph.linear(normal, f"{name}.attention.attention.{part}", gain) for part, gain in gains.items()
    )
    scales = [graph.tensor(f"{name}.layer_scale{number}.lambda1") for number in (1, 2)]
    mixed = graph.attention(query, key, value, _HEADS, FEATURES)
    tokens = graph.node("Add", tokens, graph.linear(mixed, f"{name}.attention.output.dense", scales[0]))
    hidden = graph.node("Gelu", graph.linear(graph.normalised(tokens, f"{name}.norm2"), f"{name}.mlp.fc1"))
    return graph.node("Add", tokens, graph.linear(hidden, f"{name}.mlp.fc2", scales[1]))
