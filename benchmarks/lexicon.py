"""Measures generated pronunciations against dictionaries that they were not made from.

python benchmarks/lexicon.py english
python benchmarks/lexicon.py french $CORPORA/french/fr.dict.gz $LARGE/text/fr-news
"""

import argparse
import time
import zlib
from collections import Counter
from pathlib import Path

import jiwer

from lvcsr.lexicon.build import pronounce
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.languages import base_lexicon, en
from lvcsr.lexicon.letter_to_sound.model import LetterToSound
from lvcsr.lexicon.statistics import commonest_first
from lvcsr.lm.reading.corpus import read_sentences


def report(name: str, ours: Lexicon, reference: Lexicon) -> None:
    """Compare each reference word's pronunciations with our first, and with any of ours."""
    first_right = any_right = 0
    wanted, given = [], []
    for word, variants in reference.items():
        right = [" ".join(variant.phones) for variant in variants]
        offered = [" ".join(variant.phones) for variant in ours.get(word, ())] or [""]
        first_right += offered[0] in right
        any_right += not set(right).isdisjoint(offered)
        wanted.append(offered[0] if offered[0] in right else right[0])
        given.append(offered[0])
    words = len(reference)
    each = sum(len({v.phones for v in ours.get(word, ())}) for word in reference) / words
    print(
        f"{name}: {words:,} words; first pronunciation right {first_right / words:.1%} "
        f"(word error {1 - first_right / words:.1%}, phone error {jiwer.wer(wanted, given):.1%}); "
        f"any of {each:.2f} a word right {any_right / words:.1%}"
    )


def english(tenth: int) -> None:
    """Train on nine tenths of cmudict, split by a hash of the word, and pronounce the rest."""
    words = en.cmudict()
    held_out = {w: v for w, v in words.items() if zlib.crc32(w.encode()) % 10 == tenth}
    listed = {w: v for w, v in words.items() if w not in held_out}
    start = time.process_time()
    model = LetterToSound.train(listed)
    modelled = {word: model.pronounce(word) for word in held_out}
    print(f"training and pronouncing took {time.process_time() - start:.0f} CPU seconds")
    report("joint-sequence model", modelled, held_out)
    with_stems = {word: en.from_spelling(word, listed, modelled.__getitem__) for word in held_out}
    report("with stems and affixes", with_stems, held_out)


def french(yardstick: Path, texts: list[Path], normalized: bool) -> None:
    """Pronounce the 20,000 commonest words of the text that the yardstick holds."""
    counts: Counter[str] = Counter()
    for block in read_sentences(texts, "fr", normalized=normalized):
        counts.update(block.split())
    theirs = read_lexicon(yardstick)
    words = [word for word in commonest_first(counts) if word in theirs][:20_000]
    ours = pronounce(words, "fr").lexicon
    report("rules and exceptions", ours, {word: theirs[word] for word in words})
    regular = set(words).difference(base_lexicon("fr"))
    report("words that are not exceptions", ours, {word: theirs[word] for word in regular})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    languages = parser.add_subparsers(dest="language", required=True)
    languages.add_parser("english").add_argument("--tenth", type=int, choices=range(10), default=0)
    options = languages.add_parser("french")
    options.add_argument("yardstick", type=Path)
    options.add_argument("texts", nargs="+", type=Path)
    options.add_argument("--normalized", action="store_true", help="the text is ready as it is")
    arguments = parser.parse_args()
    if arguments.language == "english":
        english(arguments.tenth)
    else:
        french(arguments.yardstick, arguments.texts, arguments.normalized)


if __name__ == "__main__":
    main()
