"""A training run: its stages in order, each saved so that an interrupted run goes on from there.

    features       reads the audio once, makes perturbed copies, and stores cepstra in shards
    monophones     a flat start from short utterances, then Viterbi re-estimation, on 1 hour
    triphones      cross-word contexts with tied states, on 4 hours
    discriminants  LDA and MLLT, on 10 hours
    full_size      speaker-adaptive training of the final tied states and mixtures, on all speech
    habits         pronunciation and silence probabilities, and gamma durations
    unadapted      mixtures of the same states for untransformed features
    genders        the phone loop, and then female and male sets by MAP
    perceptron     the DNN, with `--epochs`, in one process that follows OMP_NUM_THREADS

A semi-continuous model has `streams` and `codebooks` in place of the last three. Statistics are
mapped over the shards and summed, so the result does not depend on the number of workers.
"""

import hashlib
import json
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.model import ADAPTED, PLAIN, AcousticModel, load_model, save_model
from lvcsr.acoustic.semicontinuous.densities import Densities, load_densities, save_densities
from lvcsr.acoustic.topology import STATES, TiedPhones
from lvcsr.errors import InputError
from lvcsr.features.front_end import FrontEnd
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.pronouncing import Pronouncer, PronunciationProbabilities
from lvcsr.runtime.mapping import Map
from lvcsr.textfiles import write_text
from lvcsr.training.data import extraction
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.data.shards import Shard, Shards
from lvcsr.training.data.vocabulary import build_vocabulary
from lvcsr.training.gmm import stages
from lvcsr.training.gmm.segmenting import segment
from lvcsr.training.gmm.semicontinuous.stages import codebooks, streams
from lvcsr.training.gmm.stages import Training
from lvcsr.training.gmm.transfer import Start, borrow
from lvcsr.training.gmm.updates import estimate_transitions
from lvcsr.training.neural.dnn import train_dnn
from lvcsr.training.recipe import SEMI_CONTINUOUS, Recipe
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

CHECKPOINT_VERSION = 1
# The names of these stages' checkpoint files.
_STORED = {
    "lda_and_mllt": "discriminants",
    "speaker_adaptive": "full_size",
    "probabilities": "habits",
    "with_codebooks": "codebooks",
}
_DENSITIES = "densities.npz"  # the other half of that last stage's checkpoint
_FROM_NOTHING = Start()
Stage = Callable[[Training, AcousticModel], AcousticModel]


@dataclass(frozen=True)
class Trained:
    model: AcousticModel
    pronouncer: Pronouncer
    probabilities: PronunciationProbabilities
    sentences: list[str]  # the normalized transcripts
    hours: float
    left_out: dict[str, str]  # utterance ids, each with the reason
    unread: int  # how many of those are recordings that could not be used
    guessed: dict[str, int]  # words pronounced by rule, each with its count
    unpronounced: dict[str, int]
    densities: Mapping[str, Densities] = field(default_factory=dict)  # if semi-continuous


class Checkpoints:
    """The folder that holds a run's shards, the model after each stage, and notes on both."""

    def __init__(self, folder: Path, inputs: object) -> None:
        self.folder, self._path = folder, folder / "notes.json"
        digest = hashlib.sha256(repr((CHECKPOINT_VERSION, inputs)).encode()).hexdigest()
        stored = json.loads(self._path.read_text("utf-8")) if is_intact(self._path) else None
        self.notes = stored or {"inputs": digest, "done": []}
        if self.notes.get("inputs") != digest:
            raise InputError(
                f"{folder} holds a run with another corpus, dictionary or settings. "
                "Choose another output folder, or delete that one to start again."
            )

    def forget_damaged(self, shards: Sequence[Shard]) -> None:
        """Go back to the first stage whose files are damaged or missing."""
        done = self.notes["done"]
        for number, name in enumerate(done):
            files = [self.folder / f"{name}.npz"]
            if name == "features":  # every stage reads the shards and most write to them
                files += [path for shard in shards for path in _files_in_use(shard, len(done))]
            if name == _STORED["with_codebooks"]:
                files.append(self.folder / _DENSITIES)
            if not all(map(is_intact, files)):
                del done[number:]
                for path in self.folder.glob("shard-*.npz") if not done else ():
                    path.unlink()
                return

    def after(self, name: str, stage: Callable[[], AcousticModel]) -> AcousticModel:
        """The stage's model, always as read back, so that a resumed run ends like a whole one."""
        path = self.folder / f"{name}.npz"
        if name in self.notes["done"]:
            logger.info("%s: done before", name)
        else:
            logger.info("%s", name)
            save_model(stage(), path)
            self.notes["done"].append(name)
            write_text(self._path, json.dumps(self.notes))
        return load_model(path)


def _files_in_use(shard: Shard, stages_done: int) -> set[Path]:
    """The second stage writes the first labels. No stage after the first reads `raw`."""
    needed = ["index", "cepstra", "labels"] if stages_done > 1 else ["index", "cepstra"]
    written = set(shard.folder.glob(shard.path("*").name)) - {shard.path("raw")}
    return written | set(map(shard.path, needed))


def train(
    corpus: Sequence[Utterance],
    folder: Path,
    recipe: Recipe,
    dictionary: Lexicon,
    map: Map = map,
    advance: Callable[[], object] = lambda: None,
    start: Start = _FROM_NOTHING,
) -> Trained:
    """Train from recordings and their text. Every worker must see the audio and `folder`."""
    corpus = sorted(corpus, key=lambda utterance: utterance.id)
    texts = {utterance.id: spoken_words(utterance.text, recipe.language) for utterance in corpus}
    counts = Counter(word for words in texts.values() for word in words)
    if not counts:
        raise InputError(
            "the corpus has no text. Put talk.txt beside talk.wav, "
            "or give a manifest with a `text` column."
        )
    vocabulary = build_vocabulary(sorted(counts), dictionary, recipe)
    ids = {word: number for number, word in enumerate(vocabulary.words)}
    source = start.init and start.init.model_for(recipe.language, vocabulary.pronouncer.units)
    if source:
        recipe = _with_front_end(recipe, source.front_end)
    spoken = [(utterance, texts[utterance.id]) for utterance in corpus if texts[utterance.id]]
    cut = segment(spoken, folder, start, vocabulary.pronouncer, dictionary, map, advance)
    sharded = extraction.into_shards(
        [(u, [ids[word] for word in words]) for u, words in cut.corpus]
    )
    shards = Shards([Shard(folder, number) for number in range(len(sharded))], map, advance)
    said = [
        (word, [pronunciation.phones for pronunciation in pronunciations])
        for word, pronunciations in vocabulary.lexicon.items()
    ]
    rows = [(u.id, u.speaker, u.sex, u.start, u.end, words) for u, words in cut.corpus]
    channels = [(u.id, u.channel) for u, _ in cut.corpus if u.channel]
    origin = (start.init.identity, start.borrow) if start.init else ()
    cepstra = () if recipe.features in (None, FrontEnd.features) else (recipe.features,)
    inputs = [*rows, *channels], said, replace(recipe, epochs=0), *origin, *cepstra
    checkpoints = Checkpoints(folder, inputs)
    checkpoints.forget_damaged(shards.members)
    notes = checkpoints.notes

    def features() -> AcousticModel:
        extracted = extraction.extract(shards, sharded, recipe)
        if not extracted.seconds:
            raise InputError(f"no recording can be used: {next(iter(extracted.failures.values()))}")
        notes.update(hours=extracted.seconds / 3600, unread=extracted.failures)
        front_end, units = extracted.front_end(recipe), vocabulary.pronouncer.units
        shards.run(extraction.normalize, front_end=source.front_end if source else front_end)
        if source:
            return replace(source, sets={PLAIN: source.sets[PLAIN]}, layers=())
        transitions = estimate_transitions(np.zeros((STATES * len(units), 2)))
        return AcousticModel(front_end, TiedPhones.context_free(units), transitions, {})

    def probabilities(training: Training, model: AcousticModel) -> AcousticModel:
        aligned = stages.realign(training, model, ADAPTED if ADAPTED in model.sets else PLAIN)
        learnt = vocabulary.probabilities(vocabulary.decoder(model).tree, aligned.pairs)
        notes.update(unaligned=aligned.failed, habits=learnt._asdict())
        return replace(model, transitions=estimate_transitions(aligned.visits, aligned.durations))

    def borrowed(training: Training, model: AcousticModel) -> AcousticModel:
        assert source
        return borrow(training, source, model)

    def with_codebooks(training: Training, model: AcousticModel) -> AcousticModel:
        model, densities = codebooks(training, model)
        save_densities(densities, folder / _DENSITIES)
        return model

    model = checkpoints.after("features", features)
    training = Training(shards, vocabulary, recipe, notes["hours"])
    plan: list[Stage] = [stages.triphones] if source else [stages.monophones, stages.triphones]
    plan += [stages.lda_and_mllt] if recipe.lda and not source else []
    plan += [borrowed if source and start.borrow else stages.speaker_adaptive]
    semi_continuous = recipe.densities == SEMI_CONTINUOUS
    plan += [probabilities]
    plan += [streams, with_codebooks] if semi_continuous else [stages.unadapted, stages.genders]
    for stage in plan:
        model = checkpoints.after(
            _STORED.get(stage.__name__, stage.__name__), partial(stage, training, model)
        )
    if recipe.epochs:
        arguments = shards, model, recipe.epochs, folder / "perceptron-so-far.npz"
        name = f"perceptron-{recipe.epochs:g}"
        model = checkpoints.after(name, partial(train_dnn, *arguments))
    else:
        model = replace(model, layers=())  # borrowed ones know only the other language

    left_out = {name: "it has no text" for name, words in texts.items() if not words}
    left_out |= notes["unread"] | cut.unread
    left_out |= dict.fromkeys(notes["unaligned"] + cut.unmatched, "it does not fit its text")
    return Trained(
        model,
        vocabulary.pronouncer,
        PronunciationProbabilities(**notes["habits"]),
        [" ".join(words) for words in texts.values() if words],
        notes["hours"],
        dict(sorted(left_out.items())),
        len(notes["unread"]) + len(cut.unread),
        {word: counts[word] for word in vocabulary.guessed},
        {word: counts[word] for word in vocabulary.unpronounced},
        load_densities(folder / _DENSITIES, len(model.transitions.stay)) if semi_continuous else {},
    )


def _with_front_end(recipe: Recipe, front_end: FrontEnd) -> Recipe:
    """A model to start from decides how the cepstra are made."""
    if recipe.features not in (None, front_end.features):
        raise InputError(
            f"the model of --init has {front_end.features} features, and the new one keeps them. "
            f"Leave out --features {recipe.features} or --init."
        )
    return replace(
        recipe,
        two_means=front_end.two_means,
        suppress_noise=front_end.suppress_noise,
        features=front_end.features,
    )
