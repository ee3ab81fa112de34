"""Running a network's matrix products in the quickest number type that the processor has.

bfloat16 and int8 take about a third of float32's time. ONNX Runtime was no quicker in int8.
"""

import os
from functools import cache

import torch
from torch import Tensor, nn

from lvcsr.errors import InputError

PRECISIONS = ("float32", "bfloat16", "int8")
MIN_WIDTH = 256  # a layer with fewer inputs or outputs costs little, and is left exact


def choose_precision() -> str:
    """LVCSR_PRECISION if it is set. Else bfloat16, which loses least, where it is native."""
    chosen = os.environ.get("LVCSR_PRECISION", "").strip().lower()
    if chosen and chosen not in PRECISIONS:
        raise InputError(f"LVCSR_PRECISION is {chosen!r}; choose one of {', '.join(PRECISIONS)}.")
    if chosen == "int8" and not _largest_weight():
        raise InputError("this torch has no int8 products here. Unset LVCSR_PRECISION.")
    if chosen:
        return chosen
    if has_bfloat16():
        return "bfloat16"
    return "int8" if torch.cpu.get_capabilities().get("avx2") and _largest_weight() else "float32"


def has_bfloat16() -> bool:
    """Whether the processor multiplies in it, rather than emulating it."""
    features = torch.cpu.get_capabilities()
    return bool(features.get("amx_bf16") or features.get("avx512_bf16"))


def narrow_layers(network: nn.Module, precision: str) -> None:
    """Replace the large linear layers. All that lies between them stays in float32."""
    if precision == "float32":
        return
    for name, layer in list(network.named_modules()):
        if type(layer) is nn.Linear and min(layer.weight.shape) >= MIN_WIDTH:
            narrow = Int8Linear(layer) if precision == "int8" else Bfloat16Linear(layer)
            network.set_submodule(name, narrow)


class Bfloat16Linear(nn.Module):
    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        self.weight, self.bias = layer.weight, layer.bias  # some models read these themselves
        self._narrow = layer.weight.detach().bfloat16()

    def forward(self, inputs: Tensor) -> Tensor:
        outputs = nn.functional.linear(inputs.bfloat16(), self._narrow).float()
        return outputs if self.bias is None else outputs.add_(self.bias)


class Int8Linear(nn.Module):
    """Rounds each frame on its own scale.

    With one scale for the whole input, as in torch's dynamic quantization, the loud frames would
    leave the quiet ones only a few levels.
    """

    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        self.weight, self.bias = layer.weight, layer.bias
        weight = layer.weight.detach()
        self._scale = weight.abs().amax(dim=1).clamp(min=1e-20) / _largest_weight()
        levels = (weight / self._scale[:, None]).round_()
        bias = torch.zeros(len(weight)) if layer.bias is None else layer.bias.detach()
        self._offsets = torch.stack([levels.sum(dim=1) * self._scale, bias])
        self._packed = torch.ops.onednn.qlinear_prepack(levels.to(torch.int8), None)

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.reshape(-1, inputs.shape[-1])
        low = rows.amin(dim=1, keepdim=True)
        step = (rows.amax(dim=1, keepdim=True) - low).clamp(min=1e-20) / 255
        levels = (rows - (low - step / 2)).mul_(1 / step).to(torch.uint8)
        outputs = _product(levels, self._packed, self._scale).mul_(step)
        # One pass puts back each frame's lowest value and adds the bias.
        outputs.addmm_(torch.cat([low, torch.ones_like(low)], dim=1), self._offsets)
        return outputs.view(*inputs.shape[:-1], -1)


def _product(levels: Tensor, packed: Tensor, scale: Tensor) -> Tensor:
    """(rows, inputs) uint8 times packed int8 weights, times their (outputs,) `scale`."""
    zeros = torch.zeros(len(scale), dtype=torch.int64)
    return torch.ops.onednn.qlinear_pointwise(
        levels, 1.0, 0, packed, scale, zeros, None, 1.0, 0, torch.float32, "none", [], ""
    )


@cache
def _largest_weight() -> int:
    """127, or 63 where pairs of products overflow, as they do without VNNI; 0 with no int8."""
    inputs = torch.full((32, MIN_WIDTH), 255, dtype=torch.uint8)
    for largest in 127, 63:
        weight = torch.full((MIN_WIDTH, MIN_WIDTH), largest, dtype=torch.int8)
        try:
            packed = torch.ops.onednn.qlinear_prepack(weight, None)
            if (_product(inputs, packed, torch.ones(MIN_WIDTH)) == 255 * largest * MIN_WIDTH).all():
                return largest
        except (AttributeError, RuntimeError):
            break
    return 0
