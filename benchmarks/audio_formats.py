"""How many words change when 50 utterances are saved in another format, rate or channel layout.

    python benchmarks/audio_formats.py $CORPORA/dev.tsv [--lossy]
    python benchmarks/audio_formats.py $CORPORA/dev.tsv --speed OTHER_CHECKOUT

Each utterance is written, read back and recognized alone. Recognition is deterministic, so a file
that gives the very samples of an earlier one is not decoded again. With --speed, nothing is
recognized: the CPU time of reading is compared with that of another version of lvcsr.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from lvcsr import Recognizer
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score

UTTERANCES = 50
LONGEST_SECONDS = 6
LONG_MINUTES = 20
ROUNDS = 3
# Run in each checkout. For each reading, it gives the first time and the least, in CPU seconds.
TIMER = """
import json, sys, time, timeit
from lvcsr.audio import read_audio
times = []
for warm_up, paths, stretch, repeats in json.load(sys.stdin):
    read_audio(warm_up)
    read = lambda: [len(read_audio(path, **stretch)) for path in paths]
    each = timeit.repeat(read, timer=time.process_time, number=1, repeat=repeats)
    times.append([each[0], min(each)])
print(json.dumps(times))
"""


class Form(NamedTuple):
    container: str = "WAV"
    subtype: str = "PCM_16"
    rate: int = SAMPLE_RATE
    gains: tuple[float, ...] = (1,)  # one for each channel
    change: Callable[[np.ndarray], np.ndarray] = np.asarray


LOSSLESS = {
    "WAV, 16 bit": Form(),
    "WAV, 24 bit": Form(subtype="PCM_24"),
    "WAV, 32 bit": Form(subtype="PCM_32"),
    "WAV, float": Form(subtype="FLOAT"),
    "RF64": Form("RF64"),
    "FLAC, 24 bit": Form("FLAC", "PCM_24"),
    "AIFF": Form("AIFF"),
    "SPHERE": Form("NIST"),
    "stereo": Form(gains=(1, 1)),
    "stereo, left dead": Form(gains=(0, 1)),
    "stereo, right inverted": Form(gains=(1, -1)),
    "six channels, one live": Form(gains=(0, 0, 1, 0, 0, 0)),
    **{f"{rate / 1000:g} kHz": Form(rate=rate) for rate in (22050, 32000, 44100, 48000, 96000)},
    "60 dB quieter, float": Form(subtype="FLOAT", gains=(1e-3,)),
    "offset by 0.2, float": Form(subtype="FLOAT", change=lambda samples: samples + 0.2),
}
LOSSY = {
    "WAV, 8 bit": Form(subtype="PCM_U8"),
    "WAV, mu-law": Form(subtype="ULAW"),
    "MP3": Form("MP3", "MPEG_LAYER_III"),
    "Opus": Form("OGG", "OPUS"),
    "8 kHz": Form(rate=8000),
    "clipped by 12 dB": Form(change=lambda samples: np.clip(4 * samples / samples.max(), -1, 1)),
}


def saved_and_read(samples: np.ndarray, form: Form) -> np.ndarray:
    if form.rate != SAMPLE_RATE:
        samples = soxr.resample(samples, SAMPLE_RATE, form.rate)
    frames = np.outer(form.change(samples), form.gains)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "audio")
        soundfile.write(path, frames, form.rate, form.subtype, format=form.container)
        return read_audio(path)


def compare_speed(utterances: list[np.ndarray], other: Path) -> None:
    long = np.resize(np.concatenate(utterances), LONG_MINUTES * 60 * SAMPLE_RATE)
    late = {"start": LONG_MINUTES * 60 - 60, "end": LONG_MINUTES * 60 - 50}
    with tempfile.TemporaryDirectory() as folder:
        readings = {}
        for form in "WAV", "FLAC", "MP3":
            paths = [str(Path(folder, f"{number}.{form}")) for number in range(len(utterances) + 1)]
            for path, samples in zip(paths, [*utterances, long], strict=True):
                soundfile.write(path, samples, SAMPLE_RATE)
            *short, whole = paths
            readings[f"{form}, {len(short)} utterances"] = short[0], short, {}, 4
            readings[f"{form}, 10 s late in {LONG_MINUTES} minutes"] = short[0], [whole], late, 4
            readings[f"{form}, all {LONG_MINUTES} minutes"] = short[0], [whole], {}, 1
        checkouts = Path(__file__).resolve().parents[1], other.resolve()
        rounds = [
            [timed(list(readings.values()), each) for each in checkouts] for _ in range(ROUNDS)
        ]
    print("| Reading | CPU ms | The other's | Ratio | The first time, ms | The other's |")
    print("|---|---|---|---|---|---|")
    for label, ours, theirs in zip(readings, *1000 * np.min(rounds, axis=0), strict=True):
        cells = ours[1], theirs[1], ours[1] / theirs[1], ours[0], theirs[0]
        print(f"| {label} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |")


def timed(readings: list[tuple], checkout: Path) -> list[list[float]]:
    output = subprocess.check_output(
        [sys.executable, "-c", TIMER],
        input=json.dumps(readings).encode(),
        cwd=checkout,
        env={**os.environ, "PYTHONPATH": str(checkout)},
    )
    return json.loads(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--lossy", action="store_true", help="also try forms that lose sound")
    parser.add_argument("--speed", type=Path, metavar="CHECKOUT", help="time reading against this")
    arguments = parser.parse_args()
    short = [u for u in read_corpus(arguments.manifest) if duration(u.audio) <= LONGEST_SECONDS]
    chosen = [short[n * len(short) // UTTERANCES] for n in range(UTTERANCES)]
    audio = {utterance.id: read_audio(utterance.audio) for utterance in chosen}
    if arguments.speed:
        compare_speed(list(audio.values()), arguments.speed)
        return
    references = {utterance.id: utterance.text for utterance in chosen}
    recognizer = Recognizer.load()
    decoded: dict[bytes, str] = {}

    def recognize(samples: np.ndarray) -> str:
        key = hashlib.sha256((samples + 0.0).tobytes()).digest()  # the sum turns -0.0 into 0.0
        if key not in decoded:
            decoded[key] = recognizer.transcribe(samples).text
        return decoded[key]

    original = {name: recognize(samples) for name, samples in audio.items()}
    print(f"{sum(len(text.split()) for text in original.values())} words\n")
    print("| Saved as | Files with new samples | Words changed | Word error |\n|---|---|---|---|")
    for label, form in (LOSSLESS | LOSSY if arguments.lossy else LOSSLESS).items():
        before = len(decoded)
        heard = {name: recognize(saved_and_read(samples, form)) for name, samples in audio.items()}
        changed, wrong = score(original, heard).wer, score(references, heard).wer
        print(f"| {label} | {len(decoded) - before} | {changed:.1f}% | {wrong:.1f}% |", flush=True)


if __name__ == "__main__":
    main()
