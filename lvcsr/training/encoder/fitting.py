"""Stochastic gradient descent on the cross entropy of each frame's tied state."""

import io
import logging
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from lvcsr.textfiles import replacing
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.encoder.batches import Batch, Batches
from lvcsr.training.encoder.network import Network, Optimizer, quick_products
from lvcsr.training.encoder.windows import UNLABELLED

logger = logging.getLogger(__name__)

RATE = 2e-3
WARM_UP_STEPS = 30
CHECKPOINT_SECONDS = 60


def fit(
    weights: dict[str, np.ndarray],
    batches: Batches,
    steps: int,
    rates: tuple[float, float],
    checkpoint: Path,
    advance: Callable[[], object] = lambda: None,
) -> dict[str, np.ndarray]:
    """The rate falls evenly between these two shares of RATE. A stopped run goes on exactly."""
    network, done = Network(weights), 0
    optimizer = Optimizer(network)
    if is_intact(checkpoint):
        state = torch.load(checkpoint, weights_only=True)
        for name, parameter in network.parameters.items():
            parameter.data = state["parameters"][name].data
        optimizer.restore(state["optimizer"])
        done = state["done"]
    saved, losses = time.monotonic(), []
    for step in range(done, steps):
        with quick_products():
            loss = cross_entropy(network, batches[step], step)
        loss.backward()
        share = np.interp(step, [0, steps], rates) * min(1, (step + 1) / WARM_UP_STEPS)
        optimizer.step(RATE * float(share))
        losses.append(loss.item())
        advance()
        if step + 1 == steps or time.monotonic() - saved > CHECKPOINT_SECONDS:
            state = {"parameters": network.parameters, "optimizer": optimizer.state()}
            packed = io.BytesIO()  # torch's own writer does not say that a disk is full
            torch.save(state | {"done": step + 1}, packed)
            with replacing(checkpoint) as temporary:
                temporary.write_bytes(packed.getbuffer())
            logger.info("step %d of %d: cross entropy %.3f", step + 1, steps, np.mean(losses))
            saved, losses = time.monotonic(), []
    return network.weights()


def cross_entropy(network: Network, batch: Batch, step: int) -> torch.Tensor:
    """Score one 10 ms of each frame, in turn, since the output layer is a third of the cost."""
    inputs, genders, labels = map(torch.from_numpy, batch)
    halves = network.halves(inputs, genders, torch.Generator().manual_seed(step))
    frames = torch.arange(labels.shape[1])
    half = (frames + step) % labels.shape[2]
    scores = network.affine(halves[:, frames, half].flatten(0, 1), "output")
    wanted = labels[:, frames, half].flatten()
    total = torch.nn.functional.cross_entropy(
        scores, wanted, ignore_index=UNLABELLED, reduction="sum"
    )
    return total / len(wanted)
