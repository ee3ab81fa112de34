"""What matters besides word error, beside faster-whisper: `written_text.py WHAT WORK ...`.

    times        the recognized words' boundaries against TIMIT's, from the .wrd beside each file
    punctuation  F1 of marks and capitals, on the words that were recognized rightly
    hotwords     errors on the corpus's proper names and elsewhere, with and without their list
    invention    words written for sounds that hold none, and words added to single commands

WORK is that of `side_by_side.py`, whose runs are used again.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
from rapidfuzz.distance import Levenshtein
from side_by_side import run
from tuning_sets import report, utterances

from lvcsr.audio import SAMPLE_RATE, read_audio

TOLERANCE = 0.05  # seconds


def bare(token: str) -> str:
    return re.sub(r"[^\w']", "", token.lower().replace("’", "'"))


def matched(reference: list[str], hypothesis: list[str]) -> Iterator[tuple[int, int]]:
    opcodes = Levenshtein.opcodes(list(map(bare, reference)), list(map(bare, hypothesis)))
    for block in opcodes.as_matching_blocks():
        yield from ((block.a + at, block.b + at) for at in range(block.size))


def times(work: Path, corpus: str, model: str) -> None:
    for system in model, "faster-whisper-base timed":
        records, errors = run(system, corpus, work).records, []
        for utterance in utterances(corpus):
            rows = [
                row.split() for row in utterance.audio.with_suffix(".wrd").read_text().splitlines()
            ]
            words = records[utterance.id]["words"]
            for a, b in matched([row[2] for row in rows], [word["word"] for word in words]):
                true = np.array(rows[a][:2], float) / SAMPLE_RATE
                errors += list(np.array([words[b]["start"], words[b]["end"]]) - true)
        within = np.mean(np.abs(errors) <= TOLERANCE)
        print(
            f"{system}: {within:.1%} of {len(errors)} in 50 ms, median {np.median(errors):+.3f} s"
        )


def punctuation(work: Path, corpus: str, model: str) -> None:
    def marks(token: str) -> set[str]:
        ending = re.sub(r"[\"”’')]", "", token)[-1:].replace("!", ".")
        return {ending} & set(".,?") | (
            {"capital"} if token.lstrip("\"“‘'(")[:1].isupper() else set()
        )

    for system in model, "faster-whisper-base":
        texts, counts = run(system, corpus, work).texts(), Counter()
        for utterance in utterances(corpus):
            reference, hypothesis = utterance.text.split(), texts[utterance.id].split()
            for a, b in matched(reference, hypothesis):
                wanted, given = marks(reference[a]), marks(hypothesis[b])
                for name, found in ("all", wanted), ("all", given), ("both", wanted & given):
                    counts.update((name, mark == "capital") for mark in found)
        f1 = [2 * counts["both", capital] / counts["all", capital] for capital in (False, True)]
        print(f"{system}: F1 of punctuation {f1[0]:.3f}, of capitals {f1[1]:.3f}")


def proper_names(references: Iterable[str]) -> list[str]:
    """A proper name has a capital inside a sentence, and never stands in lower case."""
    texts = [re.findall(r"[\w'’]+|[.?!\"“]", text) for text in references]
    lower = {word for text in texts for word in text if word.islower()} | {"i", "i'm", "i'll"}
    names = {
        word
        for text in texts
        for before, word in zip(text, text[1:], strict=False)
        if word[0].isupper() and before[0].isalnum() and bare(word) not in lower
    }
    return sorted(names)


def missed_names(names: list[str], pairs: Iterable[tuple[str, str]]) -> tuple[int, int]:
    """Return how many of the references' names the hypotheses lack, and how many there are."""
    keys, missed, said = set(map(bare, names)), 0, 0
    for pair in pairs:
        reference, hypothesis = (re.findall(r"[\w'’]+", text) for text in pair)
        right = {a for a, _ in matched(reference, hypothesis)}
        places = {at for at, word in enumerate(reference) if bare(word) in keys}
        missed, said = missed + len(places - right), said + len(places)
    return missed, said


def hotwords(work: Path, corpus: str, model: str) -> None:
    names = proper_names(each.text for each in utterances(corpus))
    (work / "names.txt").write_text("\n".join(names))
    for system in model, f"{model} --hotwords {work / 'names.txt'}":
        written = run(system, corpus, work).texts()
        missed, said = missed_names(names, ((u.text, written[u.id]) for u in utterances(corpus)))
        others = report(corpus, written).errors - missed
        print(
            f"{system}: {missed} of {said} names wrong ({len(names)} listed), {others} other errors"
        )


def invention(work: Path, corpus: str, model: str, noise: Path) -> None:
    seconds, random = np.arange(20 * SAMPLE_RATE) / SAMPLE_RATE, np.random.default_rng(0)

    def tones(*hertz: object) -> np.ndarray:
        return sum(
            np.sin(2 * np.pi * np.cumsum(each + 0 * seconds) / SAMPLE_RATE) for each in hertz
        )

    melody = 262 * 2 ** (random.choice([0, 2, 4, 5, 7, 9, 12], 80)[(seconds * 4).astype(int)] / 12)
    vibrato = melody * (1 + 0.01 * np.sin(2 * np.pi * 6 * seconds))
    sounds = {
        "silence": 0 * seconds,
        "ring": tones(440, 480) * (seconds % 6 < 2),
        "ring-uk": tones(400, 450) * (seconds % 0.6 < 0.4) * (seconds % 3 < 1.2),
        "busy": tones(480, 620) * (seconds % 1 < 0.5),
        "warble": tones(1000 + 300 * (seconds % 0.1 < 0.05)) * (seconds % 3 < 1.5),
        "plucked": tones(melody, 2 * melody, 131) * np.exp(-6 * (seconds % 0.25)),
        "bowed": sum(tones(n * vibrato) / n for n in range(1, 9)),
        **{path.stem: read_audio(path, end=60) * 8 for path in sorted(noise.glob("*.ogg"))},
    }
    (folder := work / "sounds").mkdir(exist_ok=True)
    for name, sound in sounds.items():
        soundfile.write(folder / f"{name}.wav", sound / 8, SAMPLE_RATE)
    for system in model, "faster-whisper-base":
        found = {
            name: text for name, text in run(system, str(folder), work).texts().items() if text
        }
        count = sum(len(text.split()) for text in found.values())
        print(
            f"{system}: {count} words in {len(found)} of {len(sounds)} sounds: {str(found)[:200]}"
        )
    texts = run(model, corpus, work).texts()
    longer = [text for text in texts.values() if len(text.split()) > 1]
    print(f"{model}: {len(longer)} of {len(texts)} commands gave more than one word: {longer}")
    print(f"word error {report(corpus, texts).wer:.1f}%")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["times", "punctuation", "hotwords", "invention"])
    parser.add_argument("work", type=Path)
    parser.add_argument("corpus", metavar="CORPUS[:EVERY]")
    parser.add_argument("noise", type=Path, nargs="*", help="for `invention`: a folder of noises")
    parser.add_argument("--model", default="en-base")
    arguments = parser.parse_args()
    measure = {
        "times": times,
        "punctuation": punctuation,
        "hotwords": hotwords,
        "invention": invention,
    }
    measure[arguments.what](arguments.work, arguments.corpus, arguments.model, *arguments.noise)


if __name__ == "__main__":
    main()
