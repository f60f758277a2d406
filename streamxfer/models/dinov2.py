"""DINOv2's small vision transformer (Oquab et al. 2023), as an ONNX graph that is built from its weights."""

from __future__ import annotations

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from streamxfer.cache import cached
from streamxfer.colour.filters import resized
from streamxfer.colour.transform import Array

PATCH, FEATURES = 14, 384
# A picture is cut into about this many patches, whatever its shape: 24×14 for 16:9.
PATCHES = 336
_FEWEST_ACROSS = 4
_BLOCKS, _HEADS = 12, 6
# ImageNet's, with which it was trained.
_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


def grid_for(width: float, height: float, patches: int = PATCHES) -> tuple[int, int]:
    """Rows and columns of patches."""
    rows = min(max(round((patches * height / width) ** 0.5), _FEWEST_ACROSS), patches // _FEWEST_ACROSS)
    return rows, round(patches / rows)


class Network:
    """Several threads may call one."""

    def __init__(self, weights: Path) -> None:
        # onnxruntime reads this once, as it is imported. Without it, it stores a device id and reports its use.
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
        import onnxruntime
        from safetensors import safe_open

        with safe_open(weights, "numpy") as file:
            self._positions = file.get_tensor("embeddings.position_embeddings")[0]
            self._class_token = file.get_tensor("embeddings.cls_token")[0] + self._positions[:1]
            graph = _Graph(file)
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        # One thread, so that the sums come in one order and the encoder keeps its cores.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in graph.weights.values()]
        options.add_external_initializers(list(graph.weights), values)
        serialised = cached("graph", Path(__file__).read_bytes(), graph.serialised)
        self._session = onnxruntime.InferenceSession(serialised, options, ["CPUExecutionProvider"])

    def features(self, rgb: Array, patches: int = PATCHES) -> Array:
        """Of shape (rows, columns, FEATURES), from gamma-encoded RGB of shape (3, height, width)."""
        rows, columns = grid_for(rgb.shape[2], rgb.shape[1], patches)
        pixels = (resized(rgb, (rows * PATCH, columns * PATCH)) - _MEAN[:, None, None]) / _DEVIATION[:, None, None]
        squares = pixels.reshape(3, rows, PATCH, columns, PATCH).transpose(1, 3, 0, 2, 4).reshape(rows * columns, -1)
        side = round((len(self._positions) - 1) ** 0.5)
        known = self._positions[1:].reshape(side, side, FEATURES)
        positions = _bicubic(side, columns) @ np.tensordot(_bicubic(side, rows), known, 1)
        given = {"patches": squares, "positions": positions.reshape(-1, FEATURES), "class": self._class_token}
        (tokens,) = self._session.run(None, {name: value.astype(np.float32) for name, value in given.items()})
        return tokens[1:].reshape(rows, columns, FEATURES)


@lru_cache
def _bicubic(size: int, length: int) -> Array:
    """The matrix of Keys' cubic with a = −0.75, which is how the publisher resamples the positions."""
    position = (np.arange(length) + 0.5) * size / length - 0.5
    taps = np.floor(position)[:, None] + np.arange(-1, 3)
    x, a = np.abs(taps - position[:, None]), -0.75
    weights = np.where(x <= 1, ((a + 2) * x - (a + 3)) * x * x + 1, a * (((x - 5) * x + 8) * x - 4))
    matrix = np.zeros((length, size), np.float32)
    np.add.at(matrix, (np.arange(length)[:, None], taps.clip(0, size - 1).astype(int)), weights)
    return matrix


class _Graph:
    """The weights stay outside the graph, so that they are not copied into it and out again."""

    def __init__(self, file: Any) -> None:
        self.weights: dict[str, Array] = {}
        self._file = file
        self._nodes: list[Any] = []
        tokens = self._node("Add", self._linear("patches", "embeddings.patch_embeddings.projection"), "positions")
        tokens = self._node("Concat", "class", tokens, axis=0)
        for number in range(_BLOCKS):
            tokens = self._block(tokens, f"encoder.layer.{number}")
        self._result = self._normalised(tokens, "layernorm")

    def serialised(self) -> bytes:
        """Importing ONNX takes most of a second, so this is cached."""
        from onnx import TensorProto, helper

        def described(name: str, width: int) -> Any:
            return helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, width])

        outside = []
        for name, value in self.weights.items():
            tensor = TensorProto(name=name, data_type=TensorProto.FLOAT, dims=value.shape)
            tensor.data_location = TensorProto.EXTERNAL
            tensor.external_data.add(key="location", value=name)
            outside.append(tensor)
        inputs = [described("patches", 3 * PATCH**2), described("positions", FEATURES), described("class", FEATURES)]
        nodes = [helper.make_node(*arguments, **attributes) for *arguments, attributes in self._nodes]
        graph = helper.make_graph(nodes, "dinov2", inputs, [described(self._result, FEATURES)], outside)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=9)
        return model.SerializeToString()

    def _block(self, tokens: str, name: str) -> str:
        normal, size = self._normalised(tokens, f"{name}.norm1"), FEATURES // _HEADS

        def heads(part: str, order: list[int], gain: float = 1.0) -> str:
            values = self._linear(normal, f"{name}.attention.attention.{part}", gain)
            return self._node("Transpose", self._reshaped(values, -1, _HEADS, size), perm=order)

        scores = self._node("MatMul", heads("query", [1, 0, 2], size**-0.5), heads("key", [1, 2, 0]))
        mixed = self._node("MatMul", self._node("Softmax", scores, axis=-1), heads("value", [1, 0, 2]))
        mixed = self._reshaped(self._node("Transpose", mixed, perm=[1, 0, 2]), -1, FEATURES)
        scales = [self._file.get_tensor(f"{name}.layer_scale{number}.lambda1") for number in (1, 2)]
        tokens = self._node("Add", tokens, self._linear(mixed, f"{name}.attention.output.dense", scales[0]))
        hidden = self._node("Gelu", self._linear(self._normalised(tokens, f"{name}.norm2"), f"{name}.mlp.fc1"))
        return self._node("Add", tokens, self._linear(hidden, f"{name}.mlp.fc2", scales[1]))

    def _linear(self, given: str, name: str, gain: Array | float = 1.0) -> str:
        """A gain on the result is folded into the weights."""
        weight, bias = (self._file.get_tensor(f"{name}.{part}") for part in ("weight", "bias"))
        weight = weight.reshape(len(bias), -1)
        weight *= np.reshape(gain, (-1, 1)).astype(np.float32)
        return self._node("Gemm", given, self._weight(weight), self._weight(bias * gain), transB=1)

    def _normalised(self, given: str, name: str) -> str:
        parts = (self._weight(self._file.get_tensor(f"{name}.{part}")) for part in ("weight", "bias"))
        return self._node("LayerNormalization", given, *parts, epsilon=1e-6)

    def _reshaped(self, given: str, *shape: int) -> str:
        return self._node("Reshape", given, self._node("Constant", value_ints=shape))

    def _weight(self, value: Array) -> str:
        self.weights[name := f"weight{len(self.weights)}"] = np.ascontiguousarray(value, np.float32)
        return name

    def _node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        self._nodes.append((kind, inputs, [name := f"value{len(self._nodes)}"], attributes))
        return name
