"""`lvcsr train`: a model from recordings and their text."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_cluster_arguments, add_shared, permissions
from lvcsr.jobs.values import between
from lvcsr.training.recipe import DENSITIES, FEATURES, TYINGS, Recipe

logger = logging.getLogger(__name__)

WORK = "training"  # inside the model folder
HEAD_FLAGS = ("tune", "rooms", "music", "sounds", "rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "example:\n  lvcsr train corpus.tsv -o my-model --lm news.arpa\n"
        "  lvcsr transcribe --model my-model talk.wav"
    )
    add = parser.add_argument
    add("corpora", nargs="+", metavar="CORPUS", help="manifests, folders or shards, with text")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the model folder")
    add_shared(parser, "--language", "--lexicon", "--allow-commands", "--allow-addresses")
    add("--lm", type=Path, metavar="FILE", help="its language model (default: from the corpus)")
    add("--bigram", type=Path, metavar="FILE", help="one for pass 1 (default: from --lm)")

    add = parser.add_argument_group(
        "a head on a pretrained encoder, for real recordings"
    ).add_argument
    add("--encoder", metavar="NAME|DIR", help="a Whisper checkpoint, such as openai/whisper-base")
    add(
        "--tune", nargs="+", metavar="CORPUS", help="speech to tune on (default: hold a little out)"
    )
    for name, what in {
        "rooms": "impulse responses of rooms, in which some of the speech is put",
        "music": "music without singing, to mix in and to learn as no speech",
        "sounds": "short sounds, such as barks and coughs, for the same",
    }.items():
        add(f"--{name}", type=Path, nargs="+", default=(), metavar="FILE", help=what)
    add(
        "--rate",
        type=between(float, 0.01, 3),
        metavar="X",
        help="X times the usual learning rate; at 0.3 a head keeps more of what it knew",
    )

    add = parser.add_argument_group("starting from another model").add_argument
    add("--init", metavar="MODEL", help="start from this model, which may be of another language")
    add("--phone-map", metavar="FILE", help="lines of a new phone and the one that it starts from")
    add(
        "--no-borrow",
        dest="borrow",
        action="store_false",
        help="take only the front end and the first alignment, not Gaussians or a DNN",
    )
    add("--cut-with", metavar="MODEL", help="for long recordings (default: --init, else en)")

    add = parser.add_argument_group("the acoustic model").add_argument
    follows = "(default: by the amount of speech)"
    add("--states", type=between(int, 3, 60000), metavar="N", help=f"tied states {follows}")
    add("--gaussians", type=between(int, 3, 10**6), metavar="N", help=f"in all {follows}")
    add("--features", choices=FEATURES, help="the cepstra (default: bark, or those of --init)")
    add(
        "--densities",
        choices=DENSITIES,
        default=Recipe.densities,
        help="Gaussians for each state (the default), or codebooks that all share: less memory",
    )
    add("--tying", choices=TYINGS, default=Recipe.tying, help="how contexts come to share states")
    for name, what in {
        "lda": "LDA and MLLT on spliced cepstra, in place of derivatives",
        "speaker-adaptive": "a second set of models for speaker-transformed features",
        "rules": "the language's phonological rules",
        "two-means": "separate cepstral means for speech and silence",
        "suppress-noise": "spectral noise suppression",
    }.items():
        default = getattr(Recipe, name.replace("-", "_"))
        what += f" (default: {'on' if default else 'off'})"
        add(f"--{name}", action=argparse.BooleanOptionalAction, default=default, help=what)
    add(
        "--copies",
        type=between(float, 0, 10),
        default=Recipe.copies,
        metavar="X",
        help="add X times the speech at other speeds, in rooms, noise and telephone band",
    )
    add("--noise", type=Path, nargs="+", default=(), metavar="FILE", help="noise for the copies")
    add(
        "--epochs",
        type=between(float, 0, 100),
        default=Recipe.epochs,
        metavar="X",
        help="passes over the frames, of a DNN (default: none) or a head (default: 3 to 8)",
    )
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.audio import read_audio
    from lvcsr.jobs.cluster.connection import cluster_map
    from lvcsr.jobs.corpus import read_corpus
    from lvcsr.jobs.progress import Progress
    from lvcsr.lexicon.dictionary import read_lexicon
    from lvcsr.lm.formats.load import load_ngram
    from lvcsr.model.folder import BIGRAM, find_language_model
    from lvcsr.training.data.surroundings import MAX_SECONDS
    from lvcsr.training.gmm.trainer import train
    from lvcsr.training.gmm.transfer import open_start
    from lvcsr.training.packaging import write_model, write_report

    for name in "noise", "rooms", "music", "sounds":
        setattr(arguments, name, tuple(path.absolute() for path in getattr(arguments, name)))
    recipe = Recipe(**{field.name: getattr(arguments, field.name) for field in fields(Recipe)})
    folder = arguments.output.absolute()
    # Everything that can be wrong is found before the long run.
    corpus = read_corpus(arguments.corpora, **permissions(arguments))
    dictionary = read_lexicon(arguments.lexicon) if arguments.lexicon else {}
    start = open_start(arguments.init, arguments.cut_with, arguments.phone_map, arguments.borrow)
    arguments.lm = arguments.lm and find_language_model(arguments.lm)
    arguments.bigram = arguments.bigram and find_language_model(arguments.bigram, BIGRAM)
    for path in filter(None, (arguments.lm, arguments.bigram)):
        load_ngram(path)
    for path in *recipe.noise, *recipe.music, *recipe.sounds:
        read_audio(path, end=1.0)
    for path in recipe.rooms:
        if not read_audio(path, end=MAX_SECONDS).any():
            raise InputError(f"{path} is silent. Give --rooms the impulse response of a room.")
    if recipe.noise and not recipe.copies and not arguments.encoder:
        raise InputError("--noise is mixed into perturbed copies. Add --copies 0.5, for instance.")
    if arguments.encoder and (recipe.features or recipe.densities != Recipe.densities):
        raise InputError(
            "a head has no cepstra or Gaussians. Leave out --features and --densities."
        )
    if folder.is_file() or (any(folder.glob("*")) and not (folder / WORK).is_dir()):
        raise InputError(f"{folder} holds something else. Choose a new or empty folder.")
    if arguments.encoder:
        from lvcsr.jobs.commands.parts.train_head import train_on_encoder

        checked = {"recipe": recipe, "dictionary": dictionary, "start": start}
        with _only_training_in(folder):
            return train_on_encoder(arguments, folder, work=folder / WORK, **checked)
    flags = [f"--{name}" for name in HEAD_FLAGS if getattr(arguments, name)]
    if flags or (start.init and start.init.folder.encoder):
        flag = flags[0] if flags else f"--init {arguments.init}"
        raise InputError(f"{flag} is for training a head. Add --encoder openai/whisper-base.")

    with _only_training_in(folder):
        with (
            cluster_map(arguments.workers, arguments.scheduler) as map,
            Progress("training", unit="tasks") as progress,
        ):
            trained = train(corpus, folder / WORK, recipe, dictionary, map, progress.advance, start)
        write_model(folder, trained, dictionary, arguments.lm, arguments.bigram)
        write_report(folder / WORK, trained)
    logger.info("wrote %s, from %.2f hours of speech", folder, trained.hours)
    return 1 if trained.unread else 0


@contextmanager
def _only_training_in(folder: Path) -> Iterator[None]:
    from locket import LockError

    from lvcsr.jobs.run.locks import locked

    (folder / WORK).mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / WORK / "lock", wait=False))
        except LockError:
            raise InputError(
                f"another training is writing to {folder}. Wait for it, or give -o another folder."
            ) from None
        yield
