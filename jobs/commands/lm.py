"""`lvcsr lm`: normalize text; build, mix, prune and measure language models."""

import argparse
import json
import logging
import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError, ModelError
from lvcsr.jobs import values
from lvcsr.jobs.commands.parts import lm_text
from lvcsr.jobs.flags import add_action, add_cluster_arguments, add_shared
from lvcsr.jobs.output.checks import check_model_output, check_output_file
from lvcsr.model import folder as model_folder
from lvcsr.model.names import bundled_names, resolve_model
from lvcsr.textfiles import replacing

if TYPE_CHECKING:
    from lvcsr.lm.model import NgramModel

logger = logging.getLogger(__name__)

_MODEL_HELP = "an ARPA or .npz file, or a recognizer's name (en, fr) or folder"
_SIZE_HELP = "keep at most N n-grams, words included; 500k and 2M also work"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  lvcsr lm build articles/ -o news.arpa"
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add = partial(add_action, actions)
    _add_normalize_arguments(add("normalize", "write text as it is spoken", "article.txt"))
    _add_build_arguments(add("build", "estimate a model from text", "articles/ -o news.arpa"))
    _add_mix_arguments(add("mix", "interpolate models", "en news.arpa --tune held.txt -o both.npz"))
    _add_prune_arguments(add("prune", "make a model smaller", "news.arpa --size 2M -o small.arpa"))
    _add_ppl_arguments(add("ppl", "measure perplexity and unknown words", "news.arpa held.txt"))


def run(arguments: argparse.Namespace) -> int:
    actions = {"normalize": _normalize, "build": _build, "mix": _mix, "prune": _prune, "ppl": _ppl}
    return actions[arguments.action](arguments)


def _add_normalize_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    lm_text.add_text_arguments(parser)
    add_cluster_arguments(parser)


def _add_build_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_output(parser)
    add("--order", type=int, choices=range(1, 6), default=3, help="longest n-gram (default: 3)")
    add(
        "--smoothing",
        choices=["katz", "kneser-ney"],
        default="kneser-ney",
        help="(default: %(default)s)",
    )
    add("--vocab", metavar="FILE", help="use these words: the first on each line")
    add(
        "--vocab-size",
        type=values.count,
        metavar="N",
        help="keep the N commonest words (default: all)",
    )
    add("--closed", action="store_true", help="give no probability to other words: no <unk>")
    add(
        "--cutoffs",
        type=values.list_of(int),
        default=[],
        metavar="N,N...",
        help="drop bigrams, trigrams... seen this often or less; 0,1 drops trigrams seen once",
    )
    add(
        "--memory",
        type=values.memory_size,
        default="2G",
        metavar="SIZE",
        help="spill to TMPDIR to stay within this, 500M at least (default: %(default)s)",
    )
    lm_text.add_text_arguments(parser)
    add_cluster_arguments(parser)


def _add_mix_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", metavar="MODEL", nargs="+", help=_MODEL_HELP)
    _add_output(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--weights",
        type=values.list_of(float),
        metavar="W,W...",
        help="one a model (default: equal)",
    )
    add("--tune", metavar="TEXT", nargs="+", help="fit the weights on text that is in no model")
    parser.add_argument("--size", type=values.count, metavar="N", help=f"then prune: {_SIZE_HELP}")
    lm_text.add_text_options(parser)
    add_cluster_arguments(parser)


def _add_prune_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=_MODEL_HELP)
    _add_output(parser)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--size", type=values.count, metavar="N", help=_SIZE_HELP)
    add(
        "--threshold",
        type=float,
        metavar="T",
        help="drop n-grams that lower perplexity by less than this fraction, such as 1e-8",
    )


def _add_ppl_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=f"a KenLM binary, {_MODEL_HELP}")
    add_shared(parser, "--json")
    lm_text.add_text_arguments(parser)
    add_cluster_arguments(parser)


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="the model to write: .arpa, .arpa.gz, or .npz, which is far smaller and loads faster",
    )


def _normalize(arguments: argparse.Namespace) -> int:
    blocks = (block.encode() for block in lm_text.sentence_blocks(arguments))
    if arguments.output in (None, "-"):
        written = sum(map(sys.stdout.buffer.write, blocks))
        sys.stdout.buffer.flush()
    else:
        check_output_file(arguments.output, arguments.texts)
        with replacing(arguments.output) as temporary, temporary.open("wb") as file:
            written = sum(map(file.write, blocks))
    if not written:
        logger.warning("the text holds no words")
    return 0


def _build(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.estimation.estimate import estimate
    from lvcsr.lm.reading.vocabulary import read_word_list

    check_model_output(arguments.output, [*arguments.texts, arguments.vocab])
    vocabulary = None
    if arguments.vocab:
        vocabulary = read_word_list(arguments.vocab, keep_case=arguments.normalized)
    model = estimate(
        lm_text.sentence_blocks(arguments),
        arguments.order,
        smoothing=arguments.smoothing,
        vocabulary=vocabulary,
        vocabulary_size=arguments.vocab_size,
        closed=arguments.closed,
        cutoffs=arguments.cutoffs,
        memory=arguments.memory,
    )
    return _save(model, arguments.output)


def _mix(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.estimation.mix import fit_weights, mix
    from lvcsr.lm.estimation.prune import Pruner
    from lvcsr.lm.formats.load import load_ngram

    if len(arguments.models) < 2:
        raise InputError("mixing needs two models or more. Add `en` for the bundled one.")
    check_model_output(arguments.output, arguments.tune or ())
    paths = [_model_file(name) for name in arguments.models]
    tuning = list(lm_text.sentence_blocks(arguments, arguments.tune)) if arguments.tune else None
    models = [load_ngram(path) for path in paths]
    weights = arguments.weights or [1.0] * len(models)
    if tuning is not None:
        weights = fit_weights(models, tuning)
    model = mix(models, weights)
    del models
    for name, weight in zip(arguments.models, weights, strict=True):
        logger.info("weight %.3f: %s", weight / sum(weights), name)
    if arguments.size:
        model = Pruner(model).to_size(arguments.size)
    return _save(model, arguments.output)


def _prune(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.estimation.prune import Pruner
    from lvcsr.lm.formats.load import load_ngram

    check_model_output(arguments.output)
    model = load_ngram(_model_file(arguments.model))
    logger.info("read %s: %s", arguments.model, _describe(model))
    if arguments.size:
        return _save(Pruner(model).to_size(arguments.size), arguments.output)
    return _save(Pruner(model).to_threshold(arguments.threshold), arguments.output)


def _ppl(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.perplexity import measure_perplexity
    from lvcsr.lm.query import open_scorer

    result = measure_perplexity(
        open_scorer(_model_file(arguments.model)), lm_text.sentence_blocks(arguments)
    )
    if arguments.json:
        rates = {"perplexity": result.perplexity, "oov_rate": result.oov_rate}
        print(json.dumps(rates | vars(result)))
    else:
        print(f"perplexity {result.perplexity:,.2f}, without unknown words")
        print(
            f"unknown    {result.oov_rate:.2f}% ({result.oov_words:,} of {result.words:,} words "
            f"in {result.sentences:,} sentences)"
        )
    return 0


def _model_file(name: str) -> Path:
    """The file itself, or the trigram of a recognizer's model."""
    path = Path(name)
    if name == "-" or (path.exists() and not path.is_dir()):
        return path
    try:
        return model_folder.open_model(name).file(model_folder.TRIGRAM)
    except ModelError:
        if path.is_dir() or resolve_model(name) in bundled_names():
            raise
        raise InputError(f"{name}: no such file or model. Give {_MODEL_HELP}.") from None


def _save(model: "NgramModel", path: str) -> int:
    from lvcsr.lm.formats.load import save_ngram

    save_ngram(model, path)
    logger.info("wrote %s (%.1f MB): %s", path, os.path.getsize(path) / 1e6, _describe(model))
    return 0


def _describe(model: "NgramModel") -> str:
    return ", ".join(f"{size:,} {order}-grams" for order, size in enumerate(model.sizes, 1))
