"""Writing a transformer as an ONNX graph with 8-bit matrix products, and running one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lvcsr.errors import InputError
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.runtime.cache import cached_arrays, let_go

# Weights keep 7 bits: AVX2 sums two byte products in 16 bits, which 8 could overflow.
LARGEST_WEIGHT = 63
_CONTRIB = {"DynamicQuantizeMatMul", "Gelu", "MatMulIntegerToFloat", "MultiHeadAttention"}


class Graph:
    """Nodes are added by calling it. Values are known by name, and arrays become constants."""

    def __init__(self, checkpoint: Checkpoint, exact: bool = False, by_row: bool = False) -> None:
        """With `exact`, products stay in float32: that is for GPUs, and for checking.

        With `by_row`, each row of an input has its own 8-bit scale. That costs more, and makes
        a row's result the same whatever other rows come with it.
        """
        self.weights, self._exact, self._by_row = checkpoint.weights, exact, by_row
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def __call__(self, operator: str, *inputs: Any, name: str = "", **attributes: Any) -> str:
        from onnx import helper

        name = name or f"value{len(self._nodes)}"
        domain = "com.microsoft" if operator in _CONTRIB else None
        names = list(map(self._named, inputs))
        self._nodes.append(helper.make_node(operator, names, [name], domain=domain, **attributes))
        return name

    def _named(self, value: Any) -> str:
        from onnx import numpy_helper

        if isinstance(value, str):
            return value
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name

    def product(self, x: str, weight: np.ndarray, bias: np.ndarray | None = None) -> str:
        """x times (outputs, inputs) `weight`. Each output has its own scale."""
        bias = np.zeros(len(weight), np.float32) if bias is None else bias
        if self._exact:
            return self("Add", self("MatMul", x, weight.T.copy()), bias)
        scale = np.maximum(np.abs(weight).max(axis=1), 1e-12) / np.float32(LARGEST_WEIGHT)
        whole = np.round(weight.T / scale).astype(np.int8)
        if not self._by_row:
            return self("DynamicQuantizeMatMul", x, whole, scale, "", bias)
        largest = self("Max", self("ReduceMax", self("Abs", x), axes=[-1]), np.float32(1e-6))
        step, zero = np.float32(1 / 127), np.uint8(128)
        rounded = self("QuantizeLinear", self("Div", x, largest), step, zero)
        scaled = self("MatMulIntegerToFloat", rounded, whole, step, scale, zero)
        return self("Add", self("Mul", scaled, largest), bias)

    def linear(self, x: str, layer: str) -> str:
        bias = None if layer.endswith("k_proj") else self.weights(f"{layer}.bias")
        return self.product(x, self.weights(f"{layer}.weight"), bias)

    def layer_norm(self, x: str, layer: str, name: str = "") -> str:
        scale, shift = self.weights(f"{layer}.weight"), self.weights(f"{layer}.bias")
        return self("LayerNormalization", x, scale, shift, name=name)

    def product_of_rectified(self, x: str, weight: np.ndarray, bias: np.ndarray) -> str:
        """The same for rectified inputs, of which a few rows are hundreds of times the others.

        All rows share one 8-bit scale, so each is first divided by its own largest value.
        """
        if self._by_row:
            return self.product(x, weight, bias)
        largest = self("Max", self("ReduceMax", x, axes=[-1]), np.float32(1))
        scaled = self.product(self("Mul", x, self("Reciprocal", largest)), weight)
        return self("Add", self("Mul", scaled, largest), bias)

    def feed_forward(self, x: str, layer: str, name: str = "") -> str:
        """The second half of a transformer layer, with its residual connection."""
        hidden = self.linear(self.layer_norm(x, f"{layer}.final_layer_norm"), f"{layer}.fc1")
        weight, bias = (self.weights(f"{layer}.fc2.{part}") for part in ("weight", "bias"))
        return self(
            "Add", x, self.product_of_rectified(self("Gelu", hidden), weight, bias), name=name
        )

    def serialized(
        self, inputs: Mapping[str, Sequence[int | str] | None], outputs: Sequence[str]
    ) -> bytes:
        """`inputs` gives the shape of each, if it is known. All inputs and outputs are float32."""
        from onnx import TensorProto, helper

        def declared(name: str, shape: Sequence[int | str] | None = None) -> Any:
            return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)

        ends = [declared(*each) for each in inputs.items()], list(map(declared, outputs))
        graph = helper.make_graph(self._nodes, "lvcsr", *ends, self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        return helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString()


def open_session(key: object, build: Callable[[], bytes], device: str) -> Any:
    """Run a graph on one thread. It is built once; `key` says all that it depends on."""
    import onnxruntime

    providers = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider"}
    if device not in providers:
        raise InputError(f"--device is {device}; choose cpu or cuda.")
    if providers[device] not in onnxruntime.get_available_providers():
        raise InputError(
            f"--device {device} needs the onnxruntime-gpu package in place of onnxruntime."
        )
    stored = cached_arrays("onnx", key, lambda: {"graph": np.frombuffer(build(), np.uint8)})
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for each length of input
    options.log_severity_level = 3
    graph = stored["graph"].tobytes()
    let_go(stored["graph"])
    if device == "cpu":
        return onnxruntime.InferenceSession(graph, options, [providers[device]])
    onnxruntime.preload_dlls()  # CUDA and cuDNN, from wherever pip or PyTorch put them
    try:
        session = onnxruntime.InferenceSession(graph, options, [providers[device]])
    except Exception as error:  # the library's errors share no other base
        raise _cuda_failure(str(error).strip()) from None
    if providers[device] not in session.get_providers():  # it fell back to the CPU
        raise _cuda_failure("ONNX Runtime's CUDA provider did not load")
    session.disable_fallback()
    return session


def _cuda_failure(cause: str) -> InputError:
    return InputError(
        f"--device cuda cannot be used: {cause}. Check the driver with nvidia-smi, install CUDA's "
        "libraries with `pip install 'onnxruntime-gpu[cuda,cudnn]'`, or leave out --device."
    )
