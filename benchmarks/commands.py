"""Single words of Speech Commands: under small grammars, and as names taught from two takes.

python benchmarks/commands.py $LARGE/dev-commands.tsv one-word --every 10 --noise $CORPORA/noise
python benchmarks/commands.py $LARGE/dev-commands.tsv all-words --every 10
python benchmarks/commands.py $LARGE/dev-commands.tsv names
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvcsr import Recognizer
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.builders import Networks, build_passes
from lvcsr.jobs.corpus import read_corpus
from lvcsr.names.book import Entry, pack_take, write_book
from lvcsr.plan import make_plan
from lvcsr.request import Request
from lvcsr.training.data.perturb import narrow_band

BANDS = {"16 kHz": lambda samples: samples, "8 kHz": narrow_band}
OTHER_GRAMMARS, NOISE_CLIPS = 3, 60


class Rates:
    def __init__(self) -> None:
        self.hits, self.tries = Counter(), Counter()

    def add(self, *name: str, hit: bool) -> None:
        self.hits[name] += hit
        self.tries[name] += 1

    def show(self) -> None:
        for name, tries in sorted(self.tries.items()):
            hits = self.hits[name]
            print(f"| {' | '.join(name)} | {hits / tries:.1%} | {hits} of {tries} |")


def one_word(arguments: argparse.Namespace, utterances: list, scratch: Path) -> None:
    """Each take meets its own word's grammar, and those of three others drawn at random."""
    words, grammars, rates = sorted({each.text for each in utterances}), {}, Rates()
    for word in words:
        (scratch / f"{word}.txt").write_text(word)
        request = Request(model=arguments.model, grammar=scratch / f"{word}.txt")
        grammars[word] = build_passes(make_plan(request), Networks())
    random = np.random.default_rng(0)

    def attempt(samples: np.ndarray, said: str | None, band: str) -> None:
        # Rejection is decided in pass 1, so the rest is spared, and the sound encoded once.
        (heard,) = grammars[words[0]].acoustics.encode([samples], "auto")
        scorer = None if heard.silent else heard.scorer()
        others = random.permutation([word for word in words if word != said])[:OTHER_GRAMMARS]
        for word in [said] * bool(said) + others.tolist():
            passes, accepted = grammars[word], {"verified": False, "phone loop alone": False}
            if scorer is not None:
                result = passes.language_model.first_pass(scorer, passes.settings())
                if not replace(passes.garbage, verifier=None).wins(scorer, result):
                    doubt = passes.garbage.doubt(scorer, result)
                    accepted["phone loop alone"] = True
                    accepted["verified"] = doubt <= passes.tuning.rejection_threshold
            kind = "its word" if word == said else "other words" if said else "noise"
            for system, hit in accepted.items():
                rates.add(band, f"{kind} accepted", system, hit=hit)

    for each in utterances[:: arguments.every]:
        samples = read_audio(each.audio)
        for band in arguments.bands:
            attempt(BANDS[band](samples), each.text, band)
    noises = (
        [read_audio(path, end=20) for path in sorted(arguments.noise.glob("*.ogg"))]
        if arguments.noise
        else []
    )
    for number in range(NOISE_CLIPS * bool(noises)):
        noise = noises[number % len(noises)]
        start = random.integers(len(noise) - SAMPLE_RATE)
        attempt(noise[start : start + SAMPLE_RATE], None, "16 kHz")
    rates.show()


def all_words(arguments: argparse.Namespace, utterances: list, scratch: Path) -> None:
    """Each take meets a grammar of any one of the words."""
    (scratch / "all.txt").write_text("\n".join(sorted({each.text for each in utterances})))
    recognizer, rates = Recognizer.load(arguments.model, grammar=scratch / "all.txt"), Rates()
    for each in utterances[:: arguments.every]:
        samples = read_audio(each.audio)
        for band in arguments.bands:
            (result,) = recognizer.transcribe_group([BANDS[band](samples)])
            rates.add(band, "rejected", hit=result.rejected)
            rates.add(band, "misrecognized", hit=result.text not in ("", each.text))
    rates.show()


def names(arguments: argparse.Namespace, utterances: list, scratch: Path) -> None:
    """The first speakers who say every word three times or more. Two words each are left out."""
    takes, rates, random = defaultdict(lambda: defaultdict(list)), Rates(), np.random.default_rng(0)
    for each in utterances:
        takes[each.speaker][each.text].append(each.audio)
    full = [own for _, own in sorted(takes.items()) if sum(len(t) > 2 for t in own.values()) == 10]
    for own in full[: arguments.speakers]:
        left_out = random.choice(sorted(own), 2, replace=False).tolist()
        wide = {word: list(map(read_audio, files[:5])) for word, files in own.items()}
        for band in arguments.bands:
            sounds = {word: list(map(BANDS[band], each)) for word, each in wide.items()}
            taught = {word: each for word, each in sounds.items() if word not in left_out}
            entries = [Entry(word, tuple(map(pack_take, t[:2]))) for word, t in taught.items()]
            write_book(entries, scratch / "book")
            recognizer = Recognizer.load(arguments.model, names=scratch / "book")
            before, after = (sounds[word][0] for word in left_out)
            for word, each in taught.items():
                for result in recognizer.transcribe_group(each[2:]):
                    rates.add(band, "names right", hit=result.text == word)
                if band == "16 kHz":
                    (result,) = recognizer.transcribe_group([np.hstack([before, each[2], after])])
                    rates.add(band, "right between two other words", hit=result.text == word)
            for result in recognizer.transcribe_group([t for w in left_out for t in sounds[w]]):
                rates.add(band, "other words accepted", hit=bool(result.text))
    rates.show()


def main() -> None:
    parts = {"one-word": one_word, "all-words": all_words, "names": names}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--model", default="en")
    parser.add_argument("--bands", nargs="+", choices=BANDS, default=list(BANDS))
    parser.add_argument("--every", type=int, default=1, help="give grammars every Nth take")
    parser.add_argument("--speakers", type=int, default=20, help="how many teach names")
    parser.add_argument("--noise", type=Path, help="a folder of .ogg noises")
    arguments = parser.parse_args()
    utterances = sorted(read_corpus(arguments.corpus), key=lambda each: each.id)
    for part in arguments.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](arguments, utterances, Path(scratch))


if __name__ == "__main__":
    main()
