"""`lvcsr lm`: normalize text; build, mix, prune and measure language models."""

import argparse
import json
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr import model_folder
from lvcsr.errors import InputError, ModelError
from lvcsr.jobs import lm_text
from lvcsr.jobs.flags import add_cluster_arguments

if TYPE_CHECKING:
    from lvcsr.lm.model import NgramModel

logger = logging.getLogger(__name__)

_MODEL_HELP = "an ARPA or .npz file, or a recognizer's name (en, fr) or folder"
_SIZE_HELP = "keep at most N n-grams, words included; 500k and 2M also work"
_LEAST_MEMORY = 500 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  lvcsr lm build articles/ -o news.arpa"
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def add(name: str, summary: str, example: str, action: Callable) -> argparse.ArgumentParser:
        subparser = actions.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  lvcsr lm {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        subparser.set_defaults(run_action=action)
        return subparser

    lm_text.add_normalize_arguments(
        add("normalize", "write text as it is spoken", "article.txt", lm_text.run_normalize)
    )
    _add_build_arguments(
        add("build", "estimate a model from text", "articles/ -o news.arpa", _build)
    )
    _add_mix_arguments(
        add("mix", "interpolate models", "en news.arpa --tune held-out.txt -o mixed.npz", _mix)
    )
    _add_prune_arguments(
        add("prune", "make a model smaller", "news.arpa --size 2M -o small.arpa", _prune)
    )
    _add_ppl_arguments(
        add("ppl", "measure perplexity and unknown words", "news.arpa held-out.txt", _ppl)
    )


def run(arguments: argparse.Namespace) -> int:
    return arguments.run_action(arguments)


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
    add("--vocab-size", type=_count, metavar="N", help="keep the N commonest words (default: all)")
    add("--closed", action="store_true", help="give no probability to other words: no <unk>")
    add(
        "--cutoffs",
        type=_list_of(int),
        default=[],
        metavar="N,N...",
        help="drop bigrams, trigrams... seen this often or less; 0,1 drops trigrams seen once",
    )
    add(
        "--memory",
        type=_bytes,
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
    add("--weights", type=_list_of(float), metavar="W,W...", help="one a model (default: equal)")
    add("--tune", metavar="TEXT", nargs="+", help="fit the weights on text that is in no model")
    parser.add_argument("--size", type=_count, metavar="N", help=f"then prune: {_SIZE_HELP}")
    lm_text.add_text_options(parser)
    add_cluster_arguments(parser)


def _add_prune_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=_MODEL_HELP)
    _add_output(parser)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--size", type=_count, metavar="N", help=_SIZE_HELP)
    add(
        "--threshold",
        type=float,
        metavar="T",
        help="drop n-grams that lower perplexity by less than this fraction, such as 1e-8",
    )


def _add_ppl_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=f"a KenLM binary, {_MODEL_HELP}")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    lm_text.add_text_arguments(parser)
    add_cluster_arguments(parser)


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=_output_file,
        metavar="FILE",
        help="the model to write: .arpa, .arpa.gz, or .npz, which is far smaller and loads faster",
    )


def _output_file(text: str) -> Path:
    """Checked now, so that a long run does not fail at its end."""
    path = Path(text)
    if text == "-" or text.endswith(os.sep) or (path.exists() and not path.is_file()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a file's name. Try model.arpa")
    if path.suffix.lower() in (".bin", ".binary", ".klm", ".bz2", ".xz"):
        raise argparse.ArgumentTypeError(f"cannot write {path.suffix}. Use .arpa, .arpa.gz or .npz")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise argparse.ArgumentTypeError(f"cannot write in {folder}. Choose another place")
    return path


def _scaled(text: str, base: int) -> int:
    """A number with an optional k, M, G or T, or 0 if it is something else."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)", text.lower())
    return round(float(match[1]) * base ** " kmgt".index(match[2] or " ")) if match else 0


def _count(text: str) -> int:
    if not (count := _scaled(text, 1000)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count, such as 20000, 20k or 2M")
    return count


def _bytes(text: str) -> int:
    if (size := _scaled(re.sub("(?i)i?b$", "", text), 1024)) < _LEAST_MEMORY:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size of 500M or more, such as 4G")
    return size


def _list_of(kind: type) -> Callable[[str], list]:
    def parse(text: str) -> list:
        try:
            return [kind(part) for part in text.replace(",", " ").split()]
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not numbers between commas") from None

    return parse


def _build(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.estimate import estimate
    from lvcsr.lm.vocabulary import read_word_list

    for source in filter(None, [*arguments.texts, arguments.vocab]):
        if Path(source).resolve() == arguments.output.resolve():
            raise InputError(f"{source} is also an input, and would be lost. Choose another -o.")
    vocabulary = None
    if arguments.vocab:
        vocabulary = read_word_list(arguments.vocab, keep_case=arguments.normalized)
    model = estimate(
        _sentences(arguments),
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
    from lvcsr.lm.load import load_ngram
    from lvcsr.lm.mix import fit_weights, mix
    from lvcsr.lm.prune import Pruner

    if len(arguments.models) < 2:
        raise InputError("mixing needs two models or more. Add `en` for the bundled one.")
    paths = [_model_file(name) for name in arguments.models]
    tuning = list(_sentences(arguments, arguments.tune)) if arguments.tune else None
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
    from lvcsr.lm.load import load_ngram
    from lvcsr.lm.prune import Pruner

    model = load_ngram(_model_file(arguments.model))
    logger.info("read %s: %s", arguments.model, _describe(model))
    if arguments.size:
        return _save(Pruner(model).to_size(arguments.size), arguments.output)
    return _save(Pruner(model).to_threshold(arguments.threshold), arguments.output)


def _ppl(arguments: argparse.Namespace) -> int:
    from lvcsr.lm.perplexity import measure_perplexity
    from lvcsr.lm.query import open_scorer

    result = measure_perplexity(open_scorer(_model_file(arguments.model)), _sentences(arguments))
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


def _sentences(arguments: argparse.Namespace, paths: Sequence[str] | None = None) -> Iterator[str]:
    """Blocks of sentences. Workers stop as soon as the text is read, which frees their memory."""
    with lm_text.text_map(arguments, paths) as mapper:
        yield from lm_text.sentence_blocks(arguments, mapper, paths)


def _model_file(name: str) -> Path:
    """The file itself, or the trigram of a recognizer's model."""
    path = Path(name)
    if name == "-" or (path.exists() and not path.is_dir()):
        return path
    try:
        return model_folder.find_model(name) / model_folder.TRIGRAM
    except ModelError:
        if path.is_dir():
            raise
        raise InputError(f"{name}: no such file or model. Give {_MODEL_HELP}.") from None


def _save(model: "NgramModel", path: Path) -> int:
    from lvcsr.lm.load import save_ngram

    save_ngram(model, path)
    logger.info("wrote %s (%.1f MB): %s", path, path.stat().st_size / 1e6, _describe(model))
    return 0


def _describe(model: "NgramModel") -> str:
    return ", ".join(f"{size:,} {order}-grams" for order, size in enumerate(model.sizes, 1))
