"""SAM 2's picture encoder: Hiera (Ryali et al. 2023), and a feature pyramid over its four stages."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision.models.graph import Graph, Run, bicubic

# The side of its input in pixels: half of what it was trained at, for a quarter of the cost.
SIDE = 512
# For each stage: its blocks, channels, heads and window. These blocks attend to the whole picture.
_STAGES = (1, 96, 1, 8), (2, 192, 2, 4), (7, 384, 4, 14), (2, 768, 8, 7)
_GLOBAL = 5, 7, 9
_NAME = "vision_encoder.backbone"


def encoder(graph: Graph) -> Run:
    """From normalised pixels to tokens at a quarter, an eighth and a sixteenth of the side."""
    side, embedding = SIDE // 4, (graph.tensor(f"{_NAME}.patch_embed.projection.{part}") for part in ("weight", "bias"))
    tokens = graph.reshaped(
        graph.node("Conv", "pixels", *embedding, strides=[4, 4], pads=[3] * 4), 96, -1, order=(1, 0)
    )
    broad, tile = graph.tensor(f"{_NAME}.pos_embed")[0], graph.tensor(f"{_NAME}.pos_embed_window")[0]
    positions = bicubic(7, side) @ broad @ bicubic(7, side).T + np.tile(tile, (side // 8, side // 8))
    tokens, number, ends = graph.node("Add", tokens, positions.reshape(96, -1).T), 0, []
    for stage, (blocks, width, heads, window) in enumerate(_STAGES):
        for block in range(blocks):
            halves = stage > 0 and block == 0
            own = side if number in _GLOBAL else _STAGES[stage - 1][3] if halves else window
            tokens = _block(graph, tokens, f"{_NAME}.blocks.{number}", side, own, width, heads, halves)
            side, number = side // (1 + halves), number + 1
        ends.append(tokens)

    def lateral(stage: int, then: str | None = None) -> str:
        weight, bias = graph.parameters(f"vision_encoder.neck.convs.{3 - stage}")
        outer, offset = graph.parameters(then) if then else (np.eye(len(bias)), 0)
        return graph.node("Gemm", ends[stage], outer @ weight, outer @ bias + offset, transB=1)

    parents = np.arange(side * side).reshape(side, side).repeat(2, axis=0).repeat(2, axis=1).ravel()
    coarse = graph.node("Add", lateral(2), graph.node("Gather", lateral(3), parents))
    outputs = lateral(0, "mask_decoder.conv_s0"), lateral(1, "mask_decoder.conv_s1"), coarse
    return graph.session({"pixels": [1, 3, SIDE, SIDE]}, outputs)


def _block(graph: Graph, tokens: str, name: str, side: int, window: int, width: int, heads: int, halves: bool) -> str:
    """One that `halves` the side pools its queries. Windows that overhang are filled with a token of zeros."""
    normal, places = graph.normalised(tokens, f"{name}.layer_norm1"), _windows(side, window)
    if halves:
        tokens = _pooled(graph, graph.linear(normal, f"{name}.proj"), _windows(side, 2))
    weights, biases = (np.split(each, 3) for each in graph.parameters(f"{name}.attn.qkv"))
    parts = []
    for number, gain in enumerate(((width // heads) ** -0.5, 1, 1)):
        part = graph.affine(normal, gain * weights[number], gain * biases[number])
        part = graph.node("Concat", part, gain * biases[number][None], axis=0) if side % window else part
        if halves and number == 0:
            parts.append(_pooled(graph, part, places[:, _windows(window, 2)].reshape(-1, 4)))
        else:
            parts.append(graph.node("Gather", part, places.ravel()))
    mixed = graph.attention(parts[0], parts[1], parts[2], heads, width, groups=len(places))
    side, window = side // (1 + halves), window // (1 + halves)
    mixed = graph.node("Gather", mixed, _windows(side, window).ravel().argsort(kind="stable")[: side * side])
    tokens = graph.node("Add", tokens, graph.linear(mixed, f"{name}.attn.proj"))
    hidden = graph.linear(graph.normalised(tokens, f"{name}.layer_norm2"), f"{name}.mlp.proj_in")
    return graph.node("Add", tokens, graph.linear(graph.node("Gelu", hidden), f"{name}.mlp.proj_out"))


def _windows(side: int, window: int) -> Array:
    """The numbers of each window's tokens. Past the edge is the one after the last."""
    numbers = np.pad(np.arange(side * side).reshape(side, side), (0, -side % window), constant_values=side * side)
    count = len(numbers) // window
    return numbers.reshape(count, window, count, window).swapaxes(1, 2).reshape(count * count, -1)


def _pooled(graph: Graph, tokens: str, fours: Array) -> str:
    return graph.node("Max", *(graph.node("Gather", tokens, each) for each in fours.T))
