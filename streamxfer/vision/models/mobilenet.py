"""The first five stages of MobileNetV3-Large (Howard et al. 2019), as an ONNX graph that is built from its weights."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision.models.graph import DEVIATION, MEAN, Graph

# A picture's sides must be multiples of this, the stride of the last stage.
STRIDE = 16
# For each stage: its blocks, its first block's stride, its activation, and whether its blocks squeeze and excite.
_STAGES = (2, 2, "Relu", False), (3, 2, "Relu", True), (4, 2, "HardSwish", False), (2, 1, "HardSwish", True)
_EPSILON = 1e-5


class Network:
    """Several threads may call one."""

    def __init__(self, weights: Path) -> None:
        graph = Graph(weights)
        normal = graph.node("Div", graph.node("Sub", "pixels", 255 * MEAN), 255 * DEVIATION)
        stem = _convolved(graph, graph.node("Transpose", normal, perm=[0, 3, 1, 2]), "conv_stem", "bn1", "HardSwish", 2)
        planes = _convolved(graph, stem, "blocks.0.0.conv_dw", "blocks.0.0.bn1", "Relu")
        stages = [graph.node("Add", stem, _convolved(graph, planes, "blocks.0.0.conv_pw", "blocks.0.0.bn2"))]
        for stage, (blocks, stride, activation, excites) in enumerate(_STAGES, start=1):
            planes = stages[-1]
            for block in range(blocks):
                change = _block(graph, planes, f"blocks.{stage}.{block}", 1 if block else stride, activation, excites)
                planes = graph.node("Add", planes, change) if block else change
            stages.append(planes)
        outputs = [graph.node("Transpose", each, perm=[0, 2, 3, 1]) for each in stages]
        self._run = graph.session({"pixels": [1, None, None, 3]}, outputs)

    def features(self, pixels: Array) -> list[Array]:
        """For 8-bit RGB: each stage's output, of shape (rows, columns, channels), at strides 2, 4, 8, 16 and 16."""
        return [each[0] for each in self._run(pixels[None])]


def _block(graph: Graph, planes: str, name: str, stride: int, activation: str, excites: bool) -> str:
    planes = _convolved(graph, planes, f"{name}.conv_pw", f"{name}.bn1", activation)
    planes = _convolved(graph, planes, f"{name}.conv_dw", f"{name}.bn2", activation, stride)
    if excites:
        reduce, expand = (
            [graph.tensor(f"{name}.se.conv_{way}.{part}") for part in ("weight", "bias")]
            for way in ("reduce", "expand")
        )
        gains = graph.node("Relu", graph.node("Conv", graph.node("GlobalAveragePool", planes), *reduce))
        planes = graph.node("Mul", planes, graph.node("HardSigmoid", graph.node("Conv", gains, *expand), alpha=1 / 6))
    return _convolved(graph, planes, f"{name}.conv_pwl", f"{name}.bn3")


def _convolved(graph: Graph, planes: str, name: str, norm: str, activation: str = "", stride: int = 1) -> str:
    """With the batch normalisation that follows it folded in."""
    weight = graph.tensor(f"{name}.weight")
    gain, bias, mean, variance = (
        graph.tensor(f"{norm}.{part}") for part in ("weight", "bias", "running_mean", "running_var")
    )
    gain = gain / np.sqrt(variance + _EPSILON)
    how = {
        "strides": [stride] * 2,
        "pads": [weight.shape[2] // 2] * 4,
        "group": len(weight) if weight.shape[1] == 1 else 1,
    }
    planes = graph.node("Conv", planes, weight * gain[:, None, None, None], bias - gain * mean, **how)
    return graph.node(activation, planes) if activation else planes
