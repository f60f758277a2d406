"""SAM 2's mask decoder: prompts and the picture's tokens attend to each other, and give four masks."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision.models.graph import Graph, Run
from streamxfer.vision.models.sam2.encoder import SIDE

GRID, WIDTH, MASKS = SIDE // 16, 256, 4
_NAME, _HEADS, _EPSILON = "mask_decoder", 8, 1e-5


def fourier(places: Array, frequencies: Array) -> Array:
    """For places as shares across and down."""
    angles = 2 * np.pi * (2 * places - 1) @ frequencies
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def mask_encoder(graph: Graph) -> Run:
    """From the log-odds of a mask to what they add to the coarse tokens, as a prompt."""
    tokens, name = "logits", "prompt_encoder.mask_embed"
    for number, side, channels in (1, 2 * GRID, 1), (2, GRID, 4):
        fours = graph.reshaped(tokens, side, 2, side, 2, channels, order=(0, 2, 4, 1, 3))
        tokens = graph.linear(graph.reshaped(fours, side * side, -1), f"{name}.conv{number}")
        tokens = graph.node("Gelu", graph.normalised(tokens, f"{name}.layer_norm{number}"))
    return graph.session({"logits": [4 * GRID, 4 * GRID]}, [graph.linear(tokens, f"{name}.conv3")])


def decoder(graph: Graph) -> Run:
    """Gives each mask's log-odds, its quality and its object pointer, and the log-odds that the object is there."""
    own = [graph.tensor(f"{_NAME}.{name}.weight") for name in ("obj_score_token", "iou_token", "mask_tokens")]
    asked = tokens = graph.node("Concat", np.concatenate(own), "prompts", axis=0)
    picture = "coarse"
    cells = (np.indices((GRID, GRID))[::-1].reshape(2, -1).T + 0.5) / GRID
    places = graph.node("Identity", fourier(cells, graph.tensor("shared_image_embedding.positional_embedding")))

    def added(first: str, second: str) -> str:
        return graph.node("Add", first, second)

    def attended(name: str, query: str, key: str, value: str, width: int = WIDTH // 2) -> str:
        query = graph.linear(query, f"{name}.q_proj", (width // _HEADS) ** -0.5)
        key, value = graph.linear(key, f"{name}.k_proj"), graph.linear(value, f"{name}.v_proj")
        return graph.linear(graph.attention(query, key, value, _HEADS, width), f"{name}.o_proj")

    def from_the_picture(name: str, norm: str) -> str:
        found = attended(name, added(tokens, asked), added(picture, places), picture)
        return graph.normalised(added(tokens, found), norm, _EPSILON)

    for number in range(2):
        name = f"{_NAME}.transformer.layers.{number}"
        placed = added(tokens, asked) if number else tokens
        mixed = attended(f"{name}.self_attn", placed, placed, tokens, WIDTH)
        tokens = graph.normalised(added(tokens, mixed) if number else mixed, f"{name}.layer_norm1", _EPSILON)
        tokens = from_the_picture(f"{name}.cross_attn_token_to_image", f"{name}.layer_norm2")
        tokens = graph.normalised(
            added(tokens, _perceptron(graph, tokens, f"{name}.mlp", 2)), f"{name}.layer_norm3", _EPSILON
        )
        told = attended(f"{name}.cross_attn_image_to_token", added(picture, places), added(tokens, asked), tokens)
        picture = graph.normalised(added(picture, told), f"{name}.layer_norm4", _EPSILON)
    tokens = from_the_picture(
        f"{_NAME}.transformer.final_attn_token_to_image", f"{_NAME}.transformer.layer_norm_final_attn"
    )

    def rows(*numbers: int) -> str:
        return graph.node("Gather", tokens, np.array(numbers))

    picture = added(_doubled(graph, picture, f"{_NAME}.upscale_conv1", GRID), "middle")
    picture = graph.node("Gelu", graph.normalised(picture, f"{_NAME}.upscale_layer_norm"))
    picture = graph.node("Gelu", added(_doubled(graph, picture, f"{_NAME}.upscale_conv2", 2 * GRID), "fine"))
    heads = (_perceptron(graph, rows(2 + n), f"{_NAME}.output_hypernetworks_mlps.{n}") for n in range(MASKS))
    outputs = (
        graph.reshaped(
            graph.node("Gemm", graph.node("Concat", *heads, axis=0), picture, transB=1), MASKS, 4 * GRID, -1
        ),
        graph.node("Sigmoid", _perceptron(graph, rows(1), f"{_NAME}.iou_prediction_head")),
        _perceptron(graph, rows(*range(2, 2 + MASKS)), "object_pointer_proj"),
        _perceptron(graph, rows(0), f"{_NAME}.pred_obj_score_head"),
    )
    inputs = {"fine": [None, 32], "middle": [None, 64], "coarse": [None, WIDTH], "prompts": [None, WIDTH]}
    return graph.session(inputs, outputs)


def _perceptron(graph: Graph, given: str, name: str, layers: int = 3) -> str:
    for layer in ("proj_in", "layers.0")[: layers - 1]:
        given = graph.node("Relu", graph.linear(given, f"{name}.{layer}"))
    return graph.linear(given, f"{name}.proj_out")


def _doubled(graph: Graph, tokens: str, name: str, side: int) -> str:
    """A transposed convolution whose steps do not overlap: each token becomes four."""
    weight, bias = graph.tensor(f"{name}.weight"), graph.tensor(f"{name}.bias")
    fours = graph.affine(tokens, weight.transpose(2, 3, 1, 0).reshape(4 * len(bias), -1), np.tile(bias, 4))
    return graph.reshaped(graph.reshaped(fours, side, side, 2, -1, order=(0, 2, 1, 3)), -1, len(bias))
