"""Fits any-base's head by the CTC loss: `python recipes/letters/fit.py WORK EPOCHS`.

It starts from the first blocks of en-base's head, and writes WORK/head.npz.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from encode import STEPS

from lvcsr.acoustic.encoder.head import BOTTLENECK
from lvcsr.lexicon.romanizing import LETTERS
from lvcsr.pretrained.whisper.encoder import FRAME
from lvcsr.textfiles import replacing
from lvcsr.training.encoder.network import Network, Optimizer, quick_products

BLOCKS = 4
ROWS, ROW_FRAMES = 3, 1600  # of a batch. Windows are packed into rows, since their lengths vary
GAP_FRAMES = 4
RATE, WARM_UP_STEPS = 2e-3, 30
MASKS, MASK_FRAMES = 0.01, 5  # masks for each frame, and the length of one


class Window(NamedTuple):
    inputs: np.ndarray  # (frames, inputs) int8
    letters: list[int]  # 0 is the blank


def read_windows(work: Path) -> Iterator[Window]:
    for path in sorted(work.glob("inputs/*.npy")):
        name, _, half = path.stem.rpartition(".")
        source, chosen = np.load(work / "windows" / f"{name}.npz"), slice(int(half), None, 2)
        bounds = np.cumsum(-(-source["lengths"][chosen] // FRAME))[:-1]
        inputs = np.split(np.load(path, mmap_mode="r"), bounds)
        for own, letters in zip(inputs, source["letters"][chosen], strict=True):
            if len(letters) < len(own) <= ROW_FRAMES:
                yield Window(own, [1 + LETTERS.index(letter) for letter in letters])


def in_rows(windows: Sequence[Window], random: np.random.Generator) -> list[list[Window]]:
    """Put each window, in random order, into the first of the latest rows that has room."""
    rows: list[list[Window]] = []
    for window in (windows[index] for index in random.permutation(len(windows))):
        for row in rows[-30:]:
            if (
                sum(len(each.inputs) + GAP_FRAMES for each in row) + len(window.inputs)
                <= ROW_FRAMES
            ):
                row.append(window)
                break
        else:
            rows.append([window])
    return rows


def first_weights(start: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    names = [
        "input",
        *(f"{part}{block}" for block in range(BLOCKS) for part in ("narrow", "widen")),
    ]
    return {
        **{name: start[name] for name in names},
        "genders": np.zeros_like(start["genders"]),
        "halves": start["halves"][:, :BOTTLENECK].copy(),  # one vector for each frame of 20 ms
        "output": np.zeros((BOTTLENECK + 1, 1 + len(LETTERS)), np.float32),
    }


def ctc_loss(network: Network, rows: Sequence[Sequence[Window]], step: int) -> torch.Tensor:
    """Return the loss for each frame of the batch."""
    random = np.random.default_rng(step)
    inputs = np.zeros((len(rows), ROW_FRAMES, rows[0][0].inputs.shape[1]), np.int8)
    places = []
    for number, row in enumerate(rows):
        first = 0
        for window in row:
            inputs[number, first : first + len(window.inputs)] = window.inputs
            places.append((number, slice(first, first + len(window.inputs)), window.letters))
            first += len(window.inputs) + GAP_FRAMES
        for masked in random.integers(ROW_FRAMES, size=int(MASKS * ROW_FRAMES)):
            inputs[number, masked : masked + MASK_FRAMES] = 0
    with quick_products():
        standard = torch.from_numpy(inputs).to(torch.bfloat16).mul_(1 / STEPS)
        standard = standard if torch.is_autocast_enabled("cpu") else standard.float()
        dropout = torch.Generator().manual_seed(step)
        hidden = network.halves(standard, torch.zeros(len(rows), 1, 2), dropout)
        scores = network.affine(hidden[:, :, 0], "output")
    logprobs = scores.float().log_softmax(2)
    total = sum(
        torch.nn.functional.ctc_loss(
            logprobs[row, frames],
            torch.tensor(letters, dtype=torch.long),
            (frames.stop - frames.start,),
            (len(letters),),
            reduction="sum",
            zero_infinity=True,
        )
        for row, frames, letters in places
    )
    return total / (ROWS * ROW_FRAMES)


def main() -> None:
    work, epochs = Path(sys.argv[1]), int(sys.argv[2])
    torch.set_flush_denormal(True)
    windows, start = list(read_windows(work)), dict(np.load(work / "start.npz"))
    random = np.random.default_rng(0)
    rows = [row for _ in range(epochs) for row in in_rows(windows, random)]
    network = Network(first_weights(start))
    optimizer, steps, losses = Optimizer(network), len(rows) // ROWS, []
    for step in range(steps):
        loss = ctc_loss(network, rows[step * ROWS : (step + 1) * ROWS], step)
        loss.backward()
        optimizer.step(RATE * min((step + 1) / WARM_UP_STEPS, 1.02 - step / steps))
        losses.append(loss.item())
        if (step + 1) % 50 == 0 or step + 1 == steps:
            print(f"step {step + 1} of {steps}: loss {np.mean(losses[-50:]):.3f}", flush=True)
            weights = network.weights() | {name: start[name] for name in ("mean", "scale")}
            arrays = {
                f"head:{name}": array.astype(np.float16 if array.ndim == 2 else np.float32)
                for name, array in weights.items()
            }
            with replacing(work / "head.npz") as temporary, open(temporary, "wb") as stream:
                np.savez_compressed(stream, **arrays)


if __name__ == "__main__":
    main()
