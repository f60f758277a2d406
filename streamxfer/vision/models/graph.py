"""Builds an ONNX graph from a model's weights, and runs it in onnxruntime."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from streamxfer.base.cache import cached
from streamxfer.colour.transform import Array

# ImageNet's, with which the models were trained.
MEAN, DEVIATION = np.array([0.485, 0.456, 0.406], np.float32), np.array([0.229, 0.224, 0.225], np.float32)
# A processor with AVX2 alone adds products of bytes in 16 bits, which weights past this would overflow.
_LARGEST_WEIGHT = 63
Run = Callable[..., list[Array]]


def runtime() -> Any:
    # onnxruntime reads this once, as it is imported. Without it, it stores a device id and reports its use.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    return onnxruntime


class Graph:
    """Values go by their names, and tokens are rows. The weights stay outside, so they are not copied in and out again.

    A `quantised` graph multiplies by its matrices in 8 bits. One with several `threads` takes one run at a time.
    """

    def __init__(self, weights: Path, quantised: bool = False, threads: int = 1) -> None:
        from safetensors import safe_open

        self.tensor: Callable[[str], Array] = safe_open(weights, "numpy").get_tensor
        self._weights: dict[str, Array] = {}
        self._nodes: list[Any] = []
        self._quantised, self._threads = quantised, threads

    def node(self, kind: str, *inputs: str | Array, **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._weight(each) for each in inputs]
        self._nodes.append((kind, names, [name := f"value{len(self._nodes)}"], attributes))
        return name

    def parameters(self, name: str) -> tuple[Array, Array]:
        """A layer's matrix, with a row for each output, and its bias."""
        bias = self.tensor(f"{name}.bias")
        return self.tensor(f"{name}.weight").reshape(len(bias), -1), bias

    def linear(self, given: str, name: str, gain: Array | float = 1.0) -> str:
        """A gain on the result is folded into the weights."""
        weight, bias = self.parameters(name)
        return self.affine(given, weight * np.reshape(gain, (-1, 1)).astype(np.float32), bias * gain)

    def affine(self, given: str, weight: Array, bias: Array) -> str:
        if not self._quantised:
            return self.node("Gemm", given, weight, bias, transB=1)
        scales = np.abs(weight).max(axis=1) / _LARGEST_WEIGHT + 1e-12
        codes = np.rint(weight.T / scales).astype(np.int8)
        return self.node("DynamicQuantizeMatMul", given, codes, scales, "", bias, domain="com.microsoft")

    def normalised(self, given: str, name: str, epsilon: float = 1e-6) -> str:
        parts = (self.tensor(f"{name}.{part}") for part in ("weight", "bias"))
        return self.node("LayerNormalization", given, *parts, epsilon=epsilon)

    def reshaped(self, given: str, *shape: int, order: Sequence[int] = ()) -> str:
        """And then with its axes in this order."""
        given = self.node("Reshape", given, self.node("Constant", value_ints=shape))
        return self.node("Transpose", given, perm=list(order)) if order else given

    def attention(self, query: str, key: str, value: str, heads: int, width: int, groups: int = 1) -> str:
        """The rows are `groups` runs that attend only within themselves. The query has been scaled already."""
        orders = (0, 2, 1, 3), (0, 2, 3, 1), (0, 2, 1, 3)
        pairs = zip((query, key, value), orders, strict=True)
        query, key, value = (
            self.reshaped(each, groups, -1, heads, width // heads, order=order) for each, order in pairs
        )
        mixed = self.node("MatMul", self.node("Softmax", self.node("MatMul", query, key), axis=-1), value)
        return self.reshaped(self.node("Transpose", mixed, perm=[0, 2, 1, 3]), -1, width)

    def session(self, inputs: Mapping[str, Sequence[int | None]], outputs: Sequence[str]) -> Run:
        """A function of the inputs, in their order. Several threads may call it."""
        onnxruntime = runtime()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.inter_op_num_threads = self._threads, 1
        # Or threads with nothing to do would take the encoder's cores.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # Its own pool would keep the most that each network ever needed, which nothing else could use.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        options.log_severity_level = 4
        values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in self._weights.values()]
        options.add_external_initializers(list(self._weights), values)
        key = ascii((self._nodes, inputs, outputs, [(each.dtype, each.shape) for each in self._weights.values()]))
        serialised = cached("graph", key.encode(), lambda: self._serialised(inputs, outputs))
        session, names = onnxruntime.InferenceSession(serialised, options, ["CPUExecutionProvider"]), [*inputs]
        # Runs side by side would each take memory, which onnxruntime never gives back.
        turn = threading.Lock() if self._threads > 1 else nullcontext()

        def run(*given: Array) -> Any:
            with turn:
                return session.run(
                    None, {n: np.ascontiguousarray(v, np.float32) for n, v in zip(names, given, strict=True)}
                )

        return run

    def _serialised(self, inputs: Mapping[str, Sequence[int | None]], outputs: Sequence[str]) -> bytes:
        """Importing ONNX takes most of a second, so this is cached."""
        from onnx import TensorProto, helper

        outside = []
        for name, value in self._weights.items():
            tensor = TensorProto(name=name, data_type=helper.np_dtype_to_tensor_dtype(value.dtype), dims=value.shape)
            tensor.data_location = TensorProto.EXTERNAL
            tensor.external_data.add(key="location", value=name)
            outside.append(tensor)
        ends = (inputs.items(), ((name, None) for name in outputs))
        described = (
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in end] for end in ends
        )
        nodes = [helper.make_node(*arguments, **attributes) for *arguments, attributes in self._nodes]
        graph = helper.make_graph(nodes, "network", next(described), next(described), outside)
        sets = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        return helper.make_model(graph, opset_imports=sets, ir_version=9).SerializeToString()

    def _weight(self, value: Array) -> str:
        kind = np.float32 if value.dtype.kind == "f" else value.dtype
        self._weights[name := f"weight{len(self._weights)}"] = np.ascontiguousarray(value, kind)
        return name


@lru_cache
def bicubic(size: int, length: int) -> Array:
    """The matrix of Keys' cubic with a = −0.75, which is how the publishers resample positions."""
    position = (np.arange(length) + 0.5) * size / length - 0.5
    taps = np.floor(position)[:, None] + np.arange(-1, 3)
    x, a = np.abs(taps - position[:, None]), -0.75
    weights = np.where(x <= 1, ((a + 2) * x - (a + 3)) * x * x + 1, a * (((x - 5) * x + 8) * x - 4))
    matrix = np.zeros((length, size), np.float32)
    np.add.at(matrix, (np.arange(length)[:, None], taps.clip(0, size - 1).astype(int)), weights)
    return matrix
