"""The head in torch, for its gradients. `acoustic/encoder/head.py` is the same network in numpy."""

from collections.abc import Mapping

import numpy as np
import torch

from lvcsr.acoustic.ctc.precision import has_bfloat16
from lvcsr.acoustic.encoder.head import BOTTLENECK, delays_of

MOMENTUM = 0.95
ORTHOGONALIZING = 3.4445, -4.7750, 2.0315  # the polynomial that Muon applies to singular values
WEIGHT_DECAY = 0.02
DROPOUT = 0.1


class Network:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.parameters: dict[str, torch.Tensor] = {}
        for name, array in weights.items():
            parts = (
                {name: array} if name == "genders" else {name: array[:-1], f"{name}+": array[-1]}
            )
            for key, part in parts.items():
                self.parameters[key] = torch.tensor(part, requires_grad=True)

    def weights(self) -> dict[str, np.ndarray]:
        arrays = {name: each.detach().numpy().copy() for name, each in self.parameters.items()}
        return {
            name: np.vstack([array, arrays[f"{name}+"]]) if f"{name}+" in arrays else array
            for name, array in arrays.items()
            if not name.endswith("+")
        }

    def affine(self, x: torch.Tensor, name: str) -> torch.Tensor:
        return torch.nn.functional.linear(x, self.parameters[name].T, self.parameters[f"{name}+"])

    def halves(
        self, inputs: torch.Tensor, genders: torch.Tensor, random: torch.Generator | None = None
    ) -> torch.Tensor:
        """Return (crops, frames, steps of 10 ms, BOTTLENECK).

        The inputs are standardized, and the genders one-hot or zero. With `random`, units drop out.
        """
        x = self.affine(_dropped(inputs, random), "input") + genders @ self.parameters["genders"]
        x = torch.relu(x)
        frames = x.shape[1]
        for block, delay in enumerate(delays_of(self.parameters)):
            narrow = torch.nn.functional.pad(self.affine(x, f"narrow{block}"), (0, 0, delay, delay))
            spliced = torch.cat([narrow[:, at : at + frames] for at in (0, delay, 2 * delay)], 2)
            x = x + _dropped(torch.relu(self.affine(spliced, f"widen{block}")), random)
        return self.affine(x, "halves").view(len(x), frames, -1, BOTTLENECK)


def _dropped(x: torch.Tensor, random: torch.Generator | None) -> torch.Tensor:
    """A unit drops out for a whole crop, or its neighbours in time would stand in for it."""
    if random is None:
        return x
    kept = torch.rand(len(x), 1, x.shape[2], generator=random) >= DROPOUT
    return x * (kept / (1 - DROPOUT)).to(x.dtype)


def quick_products() -> torch.autocast:
    """Within it, matrices are multiplied in bfloat16 if the processor has that."""
    return torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16())


class Optimizer:
    """Muon (Jordan et al., 2024) for the hidden matrices, and AdamW for the rest.

    Muon steps along the momentum with its singular values set near 1. torch's own always does
    that in bfloat16, which most processors lack.
    """

    def __init__(self, network: Network) -> None:
        named = network.parameters.items()
        hidden = {name for name, each in named if each.ndim == 2} - {"genders", "output"}
        self._hidden = [each for name, each in named if name in hidden]
        self._momenta = [torch.zeros_like(each) for each in self._hidden]
        rest = [each for name, each in named if name not in hidden]
        self._adam = torch.optim.AdamW(
            rest, betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True
        )

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for matrix, momentum in zip(self._hidden, self._momenta, strict=True):
            momentum.lerp_(matrix.grad, 1 - MOMENTUM)
            with quick_products():
                direction = _orthogonalized(matrix.grad.lerp_(momentum, MOMENTUM))
            size = 0.2 * max(matrix.shape) ** 0.5  # makes the step as long as AdamW's
            matrix.mul_(1 - rate * WEIGHT_DECAY).add_(direction, alpha=-rate * size)
            matrix.grad = None
        self._adam.param_groups[0]["lr"] = 2 * rate
        self._adam.step()
        self._adam.zero_grad()

    def state(self) -> dict[str, object]:
        return {"momenta": self._momenta, "adam": self._adam.state_dict()}

    def restore(self, state: dict) -> None:
        self._momenta = state["momenta"]
        self._adam.load_state_dict(state["adam"])


def _orthogonalized(matrix: torch.Tensor) -> torch.Tensor:
    """By four Newton-Schulz steps."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = matrix.T if tall else matrix
    x = x / (x.norm() + 1e-12)
    a, b, c = ORTHOGONALIZING
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x.T if tall else x
