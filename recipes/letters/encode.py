"""Encodes the windows once, as recognition would: `python recipes/letters/encode.py WORK HALF`.

Each file of WORK/windows gives one of WORK/inputs: the head's standardized inputs, in 8 bits.
HALF is 0 or 1, for every second window from that one on. A head can be fitted on one half alone.
"""

import sys
from pathlib import Path

import numpy as np

from lvcsr.acoustic.encoder.features import head_inputs
from lvcsr.acoustic.encoder.head import load_head
from lvcsr.model.folder import HEAD, open_model
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.pretrained.whisper.encoder import Encoder, sound_frames
from lvcsr.textfiles import replacing

STEPS = 28  # of the 8 bits, to a standard deviation


def main() -> None:
    work, half, english = Path(sys.argv[1]), int(sys.argv[2]), open_model("en-base")
    encoder = Encoder(open_checkpoint(*english.encoder), tail=True)
    (work / "inputs").mkdir(exist_ok=True)
    if not (start := work / "start.npz").exists():
        np.savez(start, **load_head(english.file(HEAD))[0].weights)
    mean, scale = (np.load(start)[name] for name in ("mean", "scale"))
    for source in sorted(work.glob("windows/*.npz")):
        if (path := work / "inputs" / f"{source.stem}.{half}.npy").exists():
            continue
        windows, rows = np.load(source), []
        for samples in np.split(windows["samples"], np.cumsum(windows["lengths"])[:-1])[half::2]:
            layers = encoder(samples / np.float32(32768))
            inputs = head_inputs(layers)[: sound_frames(samples)]
            rows.append(np.rint((inputs - mean) * (scale * STEPS)).clip(-127, 127).astype(np.int8))
        if not rows:
            continue
        with replacing(path) as temporary, open(temporary, "wb") as stream:
            np.save(stream, np.concatenate(rows))


if __name__ == "__main__":
    main()
