"""Whisper's encoder in float32, through ONNX Runtime: for GPUs, and for checking the 8-bit one.

Each layer is a graph of its own, since one graph cannot hold more than 2 GB.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lvcsr.errors import InputError
from lvcsr.pretrained.whisper.checkpoint import HEAD_SIZE, Checkpoint
from lvcsr.pretrained.whisper.layers import joined_weights, norm_weights

PROVIDERS = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider"}


class FloatEncoder:
    """It has the methods of `QuantizedEncoder`."""

    def __init__(self, checkpoint: Checkpoint, depth: int, device: str) -> None:
        _check_device(device)
        self._convolutions = _open_session(_convolutions(Graph(checkpoint)), device)
        self._layers = [_open_session(_layer(Graph(checkpoint), n), device) for n in range(depth)]

    def convolutions(self, spectrogram: np.ndarray) -> np.ndarray:
        return self._convolutions.run(None, {"x": spectrogram.T[None]})[0][0]

    def layer(self, number: int, x: np.ndarray, tail: np.ndarray, bias: np.ndarray) -> np.ndarray:
        inputs = {"x": x, "tail": tail.astype(np.float32), "bias": bias[:, None]}
        return self._layers[number].run(None, inputs)[0]


class Graph:
    """Nodes are added by calling it. Values are known by name, and arrays become constants."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def __call__(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        from onnx import helper

        name, names = f"value{len(self._nodes)}", list(map(self._named, inputs))
        domain = "com.microsoft" if operator == "Gelu" else None
        self._nodes.append(helper.make_node(operator, names, [name], domain=domain, **attributes))
        return name

    def _named(self, value: Any) -> str:
        from onnx import numpy_helper

        if isinstance(value, str):
            return value
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name

    def linear(self, x: str, *layers: str) -> str:
        weight, bias = joined_weights(self.checkpoint, *layers)
        return self("Add", self("MatMul", x, weight.T.copy()), bias)

    def layer_norm(self, x: str, layer: str) -> str:
        return self("LayerNormalization", x, *norm_weights(self.checkpoint, layer))

    def serialized(self, inputs: Sequence[str], output: str) -> bytes:
        from onnx import TensorProto, helper

        *given, result = (
            helper.make_tensor_value_info(name, TensorProto.FLOAT, None)
            for name in (*inputs, output)
        )
        graph = helper.make_graph(self._nodes, "lvcsr", given, [result], self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        return helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString()


def _convolutions(graph: Graph) -> bytes:
    x = "x"
    for stride in 1, 2:
        both = joined_weights(graph.checkpoint, f"encoder.conv{stride}")
        x = graph("Gelu", graph("Conv", x, *both, pads=[1, 1], strides=[stride]))
    return graph.serialized(["x"], graph("Transpose", x, perm=[0, 2, 1]))


def _layer(graph: Graph, number: int) -> bytes:
    layer = f"encoder.layers.{number}"
    q, k, v, out = (f"{layer}.self_attn.{part}_proj" for part in ("q", "k", "v", "out"))
    normal = graph.layer_norm("x", f"{layer}.self_attn_layer_norm")
    queries = graph("Reshape", graph.linear(normal, q), [0, -1, HEAD_SIZE])
    rows = graph("Concat", graph.linear(normal, k, v), "tail", axis=0)
    rows = graph("Reshape", rows, [0, 2, -1, HEAD_SIZE])
    keys = graph("Transpose", graph("Gather", rows, 0, axis=1), perm=[1, 2, 0])
    values = graph("Transpose", graph("Gather", rows, 1, axis=1), perm=[1, 0, 2])
    logits = graph("MatMul", graph("Transpose", queries, perm=[1, 0, 2]), keys)
    mixed = graph("MatMul", graph("Softmax", graph("Add", logits, "bias")), values)
    mixed = graph("Reshape", graph("Transpose", mixed, perm=[1, 0, 2]), [0, -1])
    x = graph("Add", "x", graph.linear(mixed, out))
    hidden = graph.linear(graph.layer_norm(x, f"{layer}.final_layer_norm"), f"{layer}.fc1")
    x = graph("Add", x, graph.linear(graph("Gelu", hidden), f"{layer}.fc2"))
    return graph.serialized(["x", "tail", "bias"], x)


def _check_device(device: str) -> None:
    if device not in PROVIDERS:
        raise InputError(f"--device is {device}; choose cpu or cuda.")
    import onnxruntime

    if PROVIDERS[device] not in onnxruntime.get_available_providers():
        raise InputError(
            f"--device {device} needs the onnxruntime-gpu package in place of onnxruntime."
        )
    if device == "cuda":
        onnxruntime.preload_dlls()  # CUDA and cuDNN, from wherever pip or PyTorch put them


def _open_session(graph: bytes, device: str) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for each length of input
    options.enable_cpu_mem_arena = False  # each layer's session would keep its own
    options.log_severity_level = 3
    if device == "cpu":
        return onnxruntime.InferenceSession(graph, options, [PROVIDERS[device]])
    try:
        session = onnxruntime.InferenceSession(graph, options, [PROVIDERS[device]])
    except Exception as error:  # the library's errors share no other base
        raise _cuda_failure(str(error).strip()) from None
    if PROVIDERS[device] not in session.get_providers():  # it fell back to the CPU
        raise _cuda_failure("ONNX Runtime's CUDA provider did not load")
    session.disable_fallback()
    return session


def _cuda_failure(cause: str) -> InputError:
    return InputError(
        f"--device cuda cannot be used: {cause}. Check the driver with nvidia-smi, install CUDA's "
        "libraries with `pip install 'onnxruntime-gpu[cuda,cudnn]'`, or leave out --device."
    )
