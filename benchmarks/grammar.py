"""Grammars on AN4: word error against PocketSphinx, rejection, and the start of a large one.

python benchmarks/grammar.py $CORPORA accuracy rejection names
python benchmarks/grammar.py $CORPORA threshold
"""

import argparse
import random
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soxr
from peers import pocketsphinx
from processes import LVCSR, measure
from trials import recordings

from lvcsr import Recognizer, Transcript
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.lexicon.languages import base_lexicon
from lvcsr.scoring import compare, score
from lvcsr.utterance import Utterance

AN4_GRAMMAR = Path(__file__).with_name("an4.gram")
DIGITS = ["zero", "oh", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
FOLDS, SPEAKERS_IN_FOLD = 3, 10  # a fold of the training set is as large as the test set
_SCRATCH = tempfile.TemporaryDirectory()
Spoken = list[tuple[Utterance, np.ndarray]]


def written(name: str, text: str) -> Path:
    path = Path(_SCRATCH.name, name)
    path.write_text(text, encoding="utf-8")
    return path


def narrow_band(spoken: Spoken) -> Spoken:
    down = ((each, soxr.resample(samples, SAMPLE_RATE, 8000)) for each, samples in spoken)
    return [(each, soxr.resample(samples, 8000, SAMPLE_RATE)) for each, samples in down]


def groups_of(spoken: Spoken, speakers: bool = True) -> list[Spoken]:
    groups = defaultdict(list)
    for each, samples in spoken:
        groups[each.speaker if speakers else each.id].append((each, samples))
    return list(groups.values())


def recognize(recognizer: Recognizer, groups: Iterable[Spoken]) -> dict[str, Transcript]:
    results = {}
    for group in groups:
        transcripts = recognizer.transcribe_group([samples for _, samples in group])
        results.update(zip((each.id for each, _ in group), transcripts, strict=True))
    return results


def accuracy(corpora: Path, model: str) -> None:
    test = recordings(str(corpora / "an4/test.tsv"))
    digits = [(each, samples) for each, samples in test if set(each.text.split()) <= set(DIGITS)]
    rule = f"#JSGF V1.0;\ngrammar digits;\npublic <digits> = ({' | '.join(DIGITS)})+;\n"
    print("| Test | Words | PocketSphinx errors | Ours | Rejected | Difference in word error |")
    for name, spoken, grammar in (
        ("AN4", test, AN4_GRAMMAR),
        ("its digit strings at 8 kHz", narrow_band(digits), written("digits.gram", rule)),
    ):
        references = {each.id: each for each, _ in spoken}
        # Its lattice pass is off: here it takes many times longer, and adds errors on the digits.
        peer = pocketsphinx(jsgf=str(grammar), bestpath=False)
        theirs = score(references, {each.id: peer(samples) for each, samples in spoken})
        results = recognize(Recognizer.load(model, grammar=grammar), groups_of(spoken))
        ours = score(references, results)
        change, words = compare(theirs, ours), sum(len(each.text.split()) for each, _ in spoken)
        low, high = change.interval.low, change.interval.high
        errors = [
            f"{report.wer * words / 100:.0f} ({report.wer:.1f}%)" for report in (theirs, ours)
        ]
        print(
            f"| {name} | {words} | {' | '.join(errors)} | "
            f"{sum(result.rejected for result in results.values())} of {len(results)} | "
            f"{change.difference:+.1f} ({low:+.1f} to {high:+.1f}) |"
        )


def has_no_letters(utterance: Utterance) -> bool:
    return all(len(word) > 1 for word in utterance.text.split())


def list_of_sentences(spoken: Spoken) -> Path:
    return written("list.txt", "\n".join(each.text for each, _ in spoken if has_no_letters(each)))


def clips(sounds: list[np.ndarray], lengths: list[int]) -> list[np.ndarray]:
    """One of each length, from a random place in a random sound."""
    rng, cut = random.Random(0), []
    for length in lengths:
        sound = rng.choice([sound for sound in sounds if len(sound) >= length])
        start = rng.randrange(len(sound) - length + 1)
        cut.append(sound[start : start + length])
    return cut


def rejection(corpora: Path, model: str) -> None:
    test = recordings(str(corpora / "an4/test.tsv"))
    recognizer = Recognizer.load(model, grammar=list_of_sentences(test))
    good = [each for each, _ in test if has_no_letters(each)]
    lengths = [len(samples) for each, samples in test if has_no_letters(each)]
    strangers = {
        "tuning-set clips": [samples for _, samples in recordings(str(corpora / "dev.tsv"), 4)],
        "noise": [read_audio(path) for path in sorted(corpora.glob("noise/*.ogg"))],
    }
    rejected = {
        name: [recognizer.transcribe(clip).rejected for clip in clips(sounds, lengths)]
        for name, sounds in strangers.items()
    }
    for speakers in True, False:
        results = recognize(recognizer, groups_of(test, speakers))
        others = [results[each.id].rejected for each, _ in test if not has_no_letters(each)]
        outside = {"other AN4 utterances": others, **rejected}
        print("With speakers known:" if speakers else "Each file alone:")
        for name, flags in {
            "good utterances rejected": [results[each.id].rejected for each in good],
            "good utterances misheard": [results[e.id].text not in ("", e.text) for e in good],
            **outside,
            "all outside the grammar": [flag for own in outside.values() for flag in own],
        }.items():
            print(f"| {name} | {sum(flags)} of {len(flags)} | {np.mean(flags):.1%} |")


def misfits(recognizer: Recognizer, group: Spoken) -> list[float]:
    """What the threshold is compared with."""
    passes, values = recognizer._passes, []
    for heard in passes.acoustics.encode([samples for _, samples in group], "auto"):
        result = passes.language_model.first_pass(scorer := heard.scorer(), passes.settings())
        values.append(passes.garbage.misfit(scorer, result))
    return values


def threshold(corpora: Path, model: str) -> None:
    """The rejection test on folds of the training set, every other speaker at 8 kHz.

    The threshold belongs between the two figures: high, to spare speech unlike any here.
    """
    speakers = groups_of(recordings(str(corpora / "an4/train.tsv")))
    random.Random(0).shuffle(speakers)
    found = defaultdict(list)
    for fold in range(FOLDS):
        groups = speakers[fold * SPEAKERS_IN_FOLD : (fold + 1) * SPEAKERS_IN_FOLD]
        recognizer = Recognizer.load(model, grammar=list_of_sentences(sum(groups, [])))
        for number, group in enumerate(groups):
            copy = narrow_band(group) if number % 2 else group
            for (each, _), misfit in zip(copy, misfits(recognizer, copy), strict=True):
                found[has_no_letters(each)].append(misfit)
    low = np.percentile(found[True], 99, method="nearest")
    high = np.percentile(found[False], 2, method="nearest")
    print(f"99% of good utterances score {low:.1f} or less, and 98% of others {high:.1f} or more")


def names(corpora: Path, model: str) -> None:
    """The whole command, on one short file. The first run fills the cache."""
    rng, words = random.Random(0), [word for word in base_lexicon("en") if word.isalpha()]
    first, last = rng.sample(words, 5000), rng.sample(words, 100_000)
    people = [f"{rng.choice(first)} {surname}" for surname in last]
    tagged = " |\n".join(f"{name} {{{number}}}" for number, name in enumerate(people))
    rules = f"#JSGF V1.0;\ngrammar n;\npublic <call> = [please] [call] <name>;\n<name> = {tagged};"
    audio = corpora / "an4/audio/an251-fash-b.flac"
    print("| Grammar | CPU seconds | Its first run | Megabytes |")
    for name, grammar in (
        ("two phrases", written("two.txt", "yes\nno\n")),
        ("100,000 names, a list", written("names.txt", "\n".join(["please call", *people]))),
        ("100,000 names, JSGF with tags", written("names.gram", rules)),
    ):
        command = *LVCSR, "transcribe", audio, "--model", model, "--grammar", grammar
        cold, warm = measure(*command), measure(*command)
        print(
            f"| {name} | {warm.cpu_seconds:.1f} | {cold.cpu_seconds:.1f} | {warm.megabytes:.0f} |"
        )


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, rejection, threshold, names)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", type=Path)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--model", default="en")
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.corpora, arguments.model)


if __name__ == "__main__":
    main()
