"""Speech that is easily missed, and sound that is easily taken for speech.

    python benchmarks/faint_speech.py --meetings $CORPORA/real/meetings/*.flac \\
        --commands $LARGE/dev-commands.tsv --every 20 --sounds $CORPORA/noise/*.ogg

A meeting has its RTTM file beside it. Of each sound, the first 20 seconds are heard.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lvcsr import Options, Recognizer, Word
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score

RATE = 100  # frames a second
PAUSE = 0.5  # seconds; a shorter one between words counts as speech, as in our RTTM files
SOUND_SECONDS = 20


def covered(words: Sequence[Word], frames: int) -> np.ndarray:
    """Return (frames,) bool: whether each lies in a word, or in a short pause between two."""
    heard, last_end = np.zeros(frames, bool), -np.inf
    for word in words:
        start = last_end if word.start - last_end < PAUSE else word.start
        heard[round(start * RATE) : round(word.end * RATE)] = True
        last_end = word.end
    return heard


def speaker_counts(rttm: Path, frames: int) -> np.ndarray:
    """Return (frames,): how many people speak."""
    counts = np.zeros(frames, int)
    for line in rttm.read_text("utf-8").splitlines():
        start, duration = map(float, line.split()[3:5])
        counts[round(start * RATE) : round((start + duration) * RATE)] += 1
    return counts


def meetings(recognizer: Recognizer, paths: Sequence[Path]) -> str:
    alone = missed = false_alarms = 0
    for path in paths:
        samples = read_audio(path)
        frames = len(samples) * RATE // SAMPLE_RATE
        heard = covered(recognizer.transcribe(samples).words, frames)
        counts = speaker_counts(path.with_suffix(".rttm"), frames)
        alone += np.sum(counts == 1)
        missed += np.sum((counts == 1) & ~heard)
        false_alarms += np.sum((counts == 0) & heard)
    return (
        f"meetings: {missed / alone:.1%} missed of {alone / RATE:.0f} s in which one person "
        f"speaks; {false_alarms / RATE:.1f} s of false alarms"
    )


def commands(recognizer: Recognizer, corpus: Path, every: int) -> str:
    said = {each.id: each for each in read_corpus(corpus)[::every]}
    heard = {name: recognizer.transcribe(each.audio) for name, each in said.items()}
    report = score(said, heard, normalize="whisper")
    return f"lone words: {report.wer:.1f}% wrong of {len(said)}; {report.deletions} not heard"


def sounds(recognizer: Recognizer, paths: Sequence[Path]) -> str:
    texts = {p.name: recognizer.transcribe(read_audio(p, end=SOUND_SECONDS)).text for p in paths}
    invented = {name: text for name, text in texts.items() if text}
    return f"sounds: words for {len(invented)} of {len(paths)} {invented or ''}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--passes", type=int, default=3)
    parser.add_argument("--meetings", type=Path, nargs="+")
    parser.add_argument("--commands", type=Path, help="a corpus of lone words")
    parser.add_argument("--every", type=int, default=1, help="take every Nth lone word")
    parser.add_argument("--sounds", type=Path, nargs="+", help="recordings with no speech")
    arguments = parser.parse_args()
    recognizer = Recognizer.load(arguments.model, options=Options(passes=arguments.passes))
    if arguments.meetings:
        print(meetings(recognizer, arguments.meetings))
    if arguments.commands:
        print(commands(recognizer, arguments.commands, arguments.every))
    if arguments.sounds:
        print(sounds(recognizer, arguments.sounds))


if __name__ == "__main__":
    main()
