"""`lvcsr lexicon`: pronunciations for a vocabulary, and the coverage and homophones of a text."""

import argparse
import dataclasses
import json
import logging
import sys
from collections import Counter

from lvcsr.errors import InputError
from lvcsr.jobs import values
from lvcsr.jobs.commands.parts.lm_text import add_text_arguments, sentence_blocks
from lvcsr.jobs.flags import add_action, add_cluster_arguments, add_shared
from lvcsr.jobs.output.checks import check_output_file
from lvcsr.lexicon.build import BuiltLexicon, pronounce
from lvcsr.lexicon.dictionary import format_lexicon, read_lexicon, write_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.languages import phone_set
from lvcsr.lexicon.statistics import LEXICON_SIZE, Statistics, measure
from lvcsr.lm.model import END, START, UNKNOWN
from lvcsr.model.folder import LEXICON, find_language_model, open_model

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  lvcsr lexicon build words.txt -o words.dict"
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    build = add_action(
        actions, "build", "pronounce words: as listed, else by rule", "words.txt -o words.dict"
    )
    build.set_defaults(action=_build)
    build.add_argument(
        "sources",
        nargs="*",
        metavar="WORDS",
        help="files of one word a line, or language models (default: standard input)",
    )
    build.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    add_shared(build, "--lexicon")
    origin = build.add_mutually_exclusive_group()
    add_shared(origin, "--language")
    origin.add_argument(
        "--model",
        metavar="NAME|DIR",
        help="use this recognizer's language and dictionary; without WORDS, write all its words",
    )
    build.add_argument(
        "--format",
        choices=("sphinx", "kaldi", "lexiconp"),
        default="sphinx",
        help="sphinx (default) numbers variants; lexiconp is Kaldi's form with probabilities",
    )

    stats = add_action(
        actions, "stats", "measure the coverage and homophones of a text", "articles/"
    )
    stats.set_defaults(action=_stats)
    add_text_arguments(stats)
    stats.add_argument(
        "--vocab-size",
        type=values.count,
        default=LEXICON_SIZE,
        metavar="N",
        help=f"count homophones among the N commonest words (default: {LEXICON_SIZE})",
    )
    add_shared(stats, "--lexicon", "--json")
    add_cluster_arguments(stats)


def run(arguments: argparse.Namespace) -> int:
    arguments.action(arguments)
    return 0


def _build(arguments: argparse.Namespace) -> None:
    if arguments.output not in (None, "-"):
        check_output_file(arguments.output, arguments.sources)
    language, in_model = arguments.language, {}
    if arguments.model:
        model = open_model(arguments.model)
        language, in_model = model.language, read_lexicon(model.path / LEXICON)
    own = _read_own(arguments.lexicon, language, in_model)
    sources = arguments.sources or ([] if own or in_model else ["-"])
    words = [word for source in sources for word in _read_words(source)] or list(in_model)
    pronounced = pronounce([*words, *own], language, in_model | own)
    _report(pronounced)
    if not pronounced.lexicon:
        raise InputError("no word could be pronounced. Check --language, and spell out numbers.")
    if arguments.output in (None, "-"):
        sys.stdout.buffer.write(format_lexicon(pronounced.lexicon, arguments.format).encode())
        sys.stdout.buffer.flush()
    else:
        write_lexicon(pronounced.lexicon, arguments.output, arguments.format)


def _read_own(path: str | None, language: str, in_model: Lexicon) -> Lexicon:
    """The user's dictionary, checked against the phones of the language or else the model."""
    phones = set(phone_set(language)).union(*(v.phones for vs in in_model.values() for v in vs))
    if not phones and not path:
        logger.info("--language %s has no phone set: letters serve as phones", language)
    return read_lexicon(path, phones) if path else {}


def _read_words(source: str) -> list[str]:
    """The words of a list or of a language model."""
    from lvcsr.lm.formats.load import is_language_model, load_ngram
    from lvcsr.lm.reading.vocabulary import read_word_list

    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no words were given. Name a file of words, or pipe them in.")
    if is_language_model(path := find_language_model(source)):
        return [word for word in load_ngram(path).words if word not in (START, END, UNKNOWN)]
    return read_word_list(source)


def _report(pronounced: BuiltLexicon) -> None:
    lexicon, generated, left_out = pronounced
    logger.info(
        f"{len(lexicon):,} words: {len(lexicon) - len(generated):,} from a dictionary, "
        f"{len(generated):,} by rule"
    )
    if left_out:
        examples = ", ".join(repr(word[:30]) for word in left_out[:8])
        logger.warning(
            f"{len(left_out):,} left out, since no rule reads them: {examples}"
            f"{' and others' if len(left_out) > 8 else ''}. "
            "Spell them out, or list them with --lexicon."
        )


def _stats(arguments: argparse.Namespace) -> None:
    own = _read_own(arguments.lexicon, arguments.language, {})
    counts: Counter[str] = Counter()
    for block in sentence_blocks(arguments):
        counts.update(block.split())
    for marker in START, END:
        del counts[marker]
    figures = measure(counts, arguments.language, own, arguments.vocab_size)
    print(json.dumps(dataclasses.asdict(figures)) if arguments.json else _table(figures))


def _table(figures: Statistics) -> str:
    rows = {
        "words": f"{figures.words:,}",
        "distinct words": f"{figures.distinct_words:,}",
        **{f"coverage at {n:,}": f"{share:.1f}%" for n, share in figures.coverage.items()},
        "words in the lexicon": f"{figures.lexicon_words:,}",
        "  pronounced by rule": f"{figures.generated_words:,}",
        "homophones in the lexicon": f"{figures.homophones_in_lexicon:.1f}%",
        "homophones in the text": f"{figures.homophones_in_text:.1f}%",
        "one-phone words in the text": f"{figures.one_phone_words_in_text:.1f}%",
    }
    return "\n".join(f"{name:<28}{value:>12}" for name, value in rows.items())
