"""A picture of `--format html`, from the example recordings. Needs Chromium.

The examples become the turns of one recording. Noise rises through it, so that the model has
something to doubt.

    python benchmarks/transcript_picture.py docs/transcript.png
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from lvcsr import Options
from lvcsr.jobs.batch import transcribe_corpus

EXAMPLES = Path(__file__).parents[1] / "examples"
RATE = 16000
TURNS = [
    ("Linda", ["female-1", "female-3"]),
    ("John", ["male-1", "male-4"]),
    ("Linda", ["female-4"]),
    ("John", ["male-3", "male-5"]),
]


def write_corpus(folder: Path) -> Path:
    rows, turns, start = ["id\taudio\tspeaker\tstart\tend"], [], 0.0
    for number, (speaker, names) in enumerate(TURNS):
        turns.append(np.concatenate([soundfile.read(EXAMPLES / f"{x}.flac")[0] for x in names]))
        end = start + len(turns[-1]) / RATE
        rows.append(f"turn-{number}\tbriefing.wav\t{speaker}\t{start:.2f}\t{end:.2f}")
        start = end
    speech = np.concatenate(turns)
    noise = np.random.default_rng(0).normal(0, speech.std(), len(speech))
    noisy = speech + np.linspace(0, 1.2, len(speech)) * noise
    soundfile.write(folder / "briefing.wav", noisy / np.abs(noisy).max(), RATE)
    (folder / "turns.tsv").write_text("\n".join(rows) + "\n")
    return folder / "turns.tsv"


def photograph(page: Path, picture: Path) -> None:
    flags = ["--headless", "--disable-gpu", "--disable-lcd-text", "--hide-scrollbars"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--window-size=860,720", "--virtual-time-budget=5000", f"--screenshot={picture}"]
    flags += ["--no-sandbox"] * (os.getuid() == 0)  # Chromium does not start as root without it
    profile = f"--user-data-dir={page.parent / 'profile'}"
    subprocess.run(["chromium", profile, *flags, page.as_uri()], check=True, capture_output=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--work", type=Path, help="a folder in which to keep the audio and the run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (arguments.work or Path(temporary)).absolute()
        folder.mkdir(exist_ok=True)
        corpus, run = write_corpus(folder), folder / "run"
        transcribe_corpus(corpus, run, model="en-base", options=Options(passes=3), formats=["html"])
        photograph(run / "by-recording/briefing.html", arguments.picture.absolute())
    print(f"{arguments.picture}: {arguments.picture.stat().st_size} bytes")


if __name__ == "__main__":
    main()
