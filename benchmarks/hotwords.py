"""What --hotwords gains and costs: `hotwords.py $CORPORA/dev.tsv`, or `--neural WORK` for wav2vec2.

The terms are the corpus's own rare words, and as many again that it does not hold.
"""

import argparse
import random
import tempfile
from collections import Counter
from pathlib import Path

from emissions import Remembered
from neural_peers import WAV2VEC2
from trials import recordings

from lvcsr import Recognizer
from lvcsr.lm.formats.load import load_ngram
from lvcsr.model.folder import BIGRAM, find_model
from lvcsr.scoring import score

RARE = -5.5  # log10 of the unigram probability: about one word in 25 is rarer


def choose_terms(texts: list[str]) -> set[str]:
    model = load_ngram(find_model("en") / BIGRAM)
    common = {w for w, p in zip(model.words, model.levels[0].logprob, strict=True) if p > RARE}
    said = {word for text in texts for word in text.split()} - common
    unsaid = sorted(word for word in set(model.words) - common - said if word.isalpha())
    return said | set(random.Random(0).sample(unsaid, len(said)))


def row(references: dict[str, str], heard: dict[str, str], terms: set[str]) -> str:
    found = total = false = 0
    for name, text in references.items():
        said, got = (Counter(w for w in t.split() if w in terms) for t in (text, heard[name]))
        found, total = found + (said & got).total(), total + said.total()
        false += (got - said).total()
    return f"{score(references, heard).wer:.2f}% | {found} of {total} | {false}"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("--neural", type=Path, metavar="WORK", help="as for `neural.py search`")
    parser.add_argument("--every", type=int, default=1, help="use every Nth utterance")
    arguments = parser.parse_args(argv)
    load = (
        Remembered(WAV2VEC2, arguments.neural).recognizer if arguments.neural else Recognizer.load
    )
    items = recordings(arguments.corpus, arguments.every)
    references = {utterance.id: utterance.text for utterance, _ in items}
    terms = choose_terms(list(references.values()))
    print("| Terms | Word error | Terms found | Terms heard wrongly |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "terms.txt")).write_text("\n".join(terms), encoding="utf-8")
        for count, hotwords in (0, None), (len(terms), path):
            recognizer = load(hotwords=hotwords)
            heard = {each.id: recognizer.transcribe(samples).text for each, samples in items}
            print(f"| {count} | {row(references, heard, terms)} |", flush=True)


if __name__ == "__main__":
    main()
