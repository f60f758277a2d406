"""SAM 2's memory: what it keeps of a picture and its mask, and how another picture's tokens attend to that."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision.models.graph import Graph, Run
from streamxfer.vision.models.sam2.decoder import GRID, WIDTH
from streamxfer.vision.models.sam2.encoder import SIDE

MEMORY_WIDTH = 64
_LONGEST_WAVE = 10_000.0
_EPSILON = 1e-5


def sine_positions(width: int) -> Array:
    """For each token: waves along the picture's height, and then along its width."""
    angles = 2 * np.pi * np.arange(1, GRID + 1)[:, None] / GRID / wavelengths(width // 2)
    waves = np.where(np.arange(width // 2) % 2, np.cos(angles), np.sin(angles))
    return np.hstack([waves.repeat(GRID, axis=0), np.tile(waves, (GRID, 1))]).astype(np.float32)


def wavelengths(count: int) -> Array:
    return _LONGEST_WAVE ** (np.arange(count) // 2 * 2 / count)


def rotary_angles() -> Array:
    """By which each pair of a token's channels is turned: half by its column, and half by its row."""
    places = np.indices((GRID, GRID))[::-1].reshape(2, -1, 1)
    return np.hstack(list(places / wavelengths(WIDTH // 2)[::2])).astype(np.float32)


def memory_encoder(graph: Graph) -> Run:
    """From the coarse tokens, and a mask of the input's size that goes from −10 to 10."""
    mask, side, name = "mask", SIDE, "memory_encoder"

    def convolved(planes: str, layer: str, channels: int, **how: object) -> str:
        planes = graph.node("Conv", planes, graph.tensor(f"{layer}.weight"), graph.tensor(f"{layer}.bias"), **how)
        return graph.reshaped(planes, channels, -1, order=(1, 0))

    for number in range(4):
        layer, side, channels = f"{name}.mask_downsampler.layers.{number}", side // 2, 4 ** (number + 1)
        tokens = convolved(mask, f"{layer}.conv", channels, strides=[2, 2], pads=[1] * 4)
        tokens = graph.node("Gelu", graph.normalised(tokens, f"{layer}.layer_norm"))
        mask = graph.reshaped(tokens, 1, side, side, channels, order=(0, 3, 1, 2)) if number < 3 else tokens
    shape = graph.linear(mask, f"{name}.mask_downsampler.final_conv")
    tokens = graph.node("Add", graph.linear("coarse", f"{name}.feature_projection"), shape)
    for layer in (f"{name}.memory_fuser.layers.{number}" for number in range(2)):
        planes = graph.reshaped(tokens, 1, GRID, GRID, WIDTH, order=(0, 3, 1, 2))
        hidden = convolved(planes, f"{layer}.depthwise_conv", WIDTH, group=WIDTH, pads=[3] * 4)
        hidden = graph.linear(graph.normalised(hidden, f"{layer}.layer_norm"), f"{layer}.pointwise_conv1")
        hidden = graph.linear(graph.node("Gelu", hidden), f"{layer}.pointwise_conv2", graph.tensor(f"{layer}.scale"))
        tokens = graph.node("Add", tokens, hidden)
    inputs = {"coarse": [GRID * GRID, WIDTH], "mask": [1, 1, SIDE, SIDE]}
    return graph.session(inputs, [graph.linear(tokens, f"{name}.projection")])


def memory_attention(graph: Graph) -> Run:
    """`keys` are the memories with their positions added, and `cosines` and `sines` turn each of them."""
    tokens, angles = graph.node("Add", "coarse", 0.1 * sine_positions(WIDTH)), rotary_angles()
    own = graph.node("Identity", np.cos(angles)), graph.node("Identity", np.sin(angles))

    def turned(given: str, name: str, cosines: str, sines: str, gain: float = 1.0) -> str:
        """The first of each pair come first. Queries and keys are ordered alike, so their products are the same."""
        weight, bias = graph.parameters(name)
        first, second = (graph.affine(given, gain * weight[n::2], gain * bias[n::2]) for n in range(2))
        real = graph.node("Sub", graph.node("Mul", first, cosines), graph.node("Mul", second, sines))
        imaginary = graph.node("Add", graph.node("Mul", second, cosines), graph.node("Mul", first, sines))
        return graph.node("Concat", real, imaginary, axis=1)

    def attended(name: str, given: str, keys: str, values: str, turns: tuple[str, str]) -> str:
        """With one head the values can be mixed before they are projected, when memories are a quarter as wide."""
        query, key = turned(given, f"{name}.q_proj", *own, WIDTH**-0.5), turned(keys, f"{name}.k_proj", *turns)
        mixed = graph.node("MatMul", graph.node("Softmax", graph.node("Gemm", query, key, transB=1), axis=-1), values)
        (inner, shift), (outer, bias) = graph.parameters(f"{name}.v_proj"), graph.parameters(f"{name}.o_proj")
        return graph.node("Add", tokens, graph.affine(mixed, outer @ inner, outer @ shift + bias))

    for name in (f"memory_attention.layers.{number}" for number in range(4)):
        normal = graph.normalised(tokens, f"{name}.layer_norm1", _EPSILON)
        tokens = attended(f"{name}.self_attn", normal, normal, normal, own)
        normal = graph.normalised(tokens, f"{name}.layer_norm2", _EPSILON)
        tokens = attended(f"{name}.cross_attn_image", normal, "keys", "values", ("cosines", "sines"))
        hidden = graph.linear(graph.normalised(tokens, f"{name}.layer_norm3", _EPSILON), f"{name}.linear1")
        tokens = graph.node("Add", tokens, graph.linear(graph.node("Relu", hidden), f"{name}.linear2"))
    widths = {"coarse": WIDTH, "keys": MEMORY_WIDTH, "values": MEMORY_WIDTH, "cosines": WIDTH // 2, "sines": WIDTH // 2}
    inputs = {name: [None, width] for name, width in widths.items()}
    return graph.session(inputs, [graph.normalised(tokens, "memory_attention.layer_norm", _EPSILON)])
