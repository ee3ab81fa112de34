"""`lvcsr train --encoder` from start to end: states, cuts, the head, its folder and its weights."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lvcsr.acoustic.gmm.model import load_model
from lvcsr.aligning.corpus import Spoken
from lvcsr.errors import InputError
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.phones import language_code, phone_set
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.store import save_compact
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.folder import ACOUSTIC, BIGRAM, TRIGRAM, ModelFolder, open_model
from lvcsr.model.names import bundled_names
from lvcsr.model.pronouncing import Pronouncer
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.pretrained.whisper.vocabulary import knows_language
from lvcsr.runtime.mapping import Map
from lvcsr.textfiles import write_text
from lvcsr.training.data.coining import with_coined_words
from lvcsr.training.data.surroundings import Surroundings
from lvcsr.training.encoder.packaging import TUNED_LIKE, revise, write_head_model, write_words
from lvcsr.training.encoder.shards import Encoding
from lvcsr.training.encoder.trainer import train_head
from lvcsr.training.encoder.tuning import HeldOut, hold_out
from lvcsr.training.gmm.segmenting import segment
from lvcsr.training.gmm.trainer import train
from lvcsr.training.gmm.transfer import Source, Start
from lvcsr.training.packaging import write_model
from lvcsr.training.recipe import Recipe
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

GAUSSIANS = "gaussians"  # in the work folder


@dataclass(frozen=True, kw_only=True)
class HeadRun:
    folder: Path
    work: Path
    encoder_name: str
    checkpoint: Checkpoint
    recipe: Recipe
    dictionary: Lexicon
    start: Start
    lm: Path | None
    bigram: Path | None
    map: Map = map
    advance: Callable[[], object] = lambda: None

    def execute(
        self, corpora: Sequence[Sequence[Utterance]], tuning: Sequence[Utterance]
    ) -> tuple[float | None, int]:
        """The word error on `tuning`, else on speech held out; and how many recordings failed."""
        everything = [utterance for corpus in corpora for utterance in corpus]
        if not any(utterance.text.strip() for utterance in everything):
            raise InputError("the corpus has no text. Give a manifest with a `text` column.")
        teacher = self._teacher(everything)
        cuts, left_out, unread = self._cut(corpora, teacher)
        spoken = self._spoken(tuning)
        if held := set() if tuning else hold_out([each for cut in cuts for each, _ in cut]):
            spoken = [each for cut in cuts for each in cut if each[0].id in held]
            cuts = [[each for each in cut if each[0].id not in held] for cut in cuts]
        if not spoken:
            logger.warning("there is no speech to tune on. Give --tune a corpus with text.")
        recipe = self.recipe
        surroundings = Surroundings(rooms=recipe.rooms, music=recipe.music, sounds=recipe.sounds)
        encoding = Encoding(self.checkpoint, teacher, self.dictionary, recipe.noise, surroundings)
        trained = train_head(
            cuts,
            self.work,
            encoding,
            copies=recipe.copies,
            epochs=recipe.epochs,
            init=self._init(),
            rate=recipe.rate or 1.0,
            map=self.map,
            advance=self.advance,
        )
        ngrams = self._ngrams(teacher, [each for cut in cuts for each in cut])
        write_head_model(self.folder, trained, encoding, self.encoder_name, *ngrams)
        unread |= trained.unread
        lines = [f"{name}\t{why}\n" for name, why in sorted((left_out | unread).items())]
        write_text(self.work / "left-out.txt", "".join(lines))
        where = f": see {self.work / 'left-out.txt'}" if lines else ""
        logger.info("%d utterances were left out%s", len(lines), where)
        logger.info("wrote %s, from %.2f hours of speech", self.folder, trained.hours)
        error = self._tune(HeldOut(spoken, self.checkpoint.folder)) if spoken else None
        if held and self._has_no_text(teacher):  # the held-out text may now join the n-grams
            write_words(self.folder, encoding, *self._ngrams(teacher, self._spoken(everything)))
        return error, len(unread)

    def _teacher(self, corpus: Sequence[Utterance]) -> ModelFolder:
        """The Gaussian model whose tied states the head learns. It is trained if none suits."""
        code, init = language_code(self.recipe.language), self.start.init
        gaussians = init.folder if init and not init.folder.encoder else None
        known = gaussians or (open_model(code) if code in bundled_names() else None)
        if known and language_code(known.language) == code and not self.recipe.states:
            phones = {
                p for entry in self.dictionary.values() for each in entry for p in each.phones
            }
            if phones <= set(load_model(known.file(ACOUSTIC)).topology.units):
                return known
        logger.info("training Gaussians first, for their tied states and a first alignment")
        recipe = replace(self.recipe, copies=0, noise=(), epochs=0)
        start, folder = (
            self.start if gaussians else replace(self.start, init=None),
            self.work / GAUSSIANS,
        )
        trained = train(
            corpus, folder / "stages", recipe, self.dictionary, self.map, self.advance, start
        )
        write_model(folder, trained, self.dictionary, None, None)
        return open_model(folder)

    def _has_no_text(self, teacher: ModelFolder) -> bool:
        """Whether the transcripts are all that there is to make a language model of."""
        return not self.lm and teacher.path == self.work / GAUSSIANS

    def _ngrams(self, teacher: ModelFolder, spoken: Sequence[Spoken]) -> tuple[Path, Path | None]:
        """The language model, and the one for pass 1 if that is another."""
        if self.lm:
            return self.lm, self.bigram
        if not self._has_no_text(teacher):
            return teacher.file(TRIGRAM), self.bigram or teacher.file(BIGRAM)
        sentences = [" ".join(words) for _, words in spoken]
        text = "".join(sentence + "\n" for sentence in sentences)
        paths = self.work / TRIGRAM, self.work / BIGRAM
        models = [estimate([text], order) for order in (3, 2)]
        if not self.dictionary and not phone_set(self.recipe.language):
            models = with_coined_words(models, sentences)
        for model, path in zip(models, paths, strict=True):
            save_compact(model, path)
        return paths[0], self.bigram or paths[1]

    def _init(self) -> ModelFolder | None:
        """The model whose head this one starts from: by default the bundled English one."""
        if not self.start.borrow:
            return None
        init = self.start.init
        return init.folder if init and init.folder.encoder else open_model(TUNED_LIKE)

    def _cut(
        self, corpora: Sequence[Sequence[Utterance]], teacher: ModelFolder
    ) -> tuple[list[list[Spoken]], dict[str, str], dict[str, str]]:
        """Each corpus with its long recordings cut, what is left out, and what cannot be read."""
        units = load_model(teacher.file(ACOUSTIC)).topology.units
        pronouncer, cuts = Pronouncer(teacher.language, units, teacher.rules), []
        cutter = self.start.cutter
        if not cutter or language_code(cutter.folder.language) != language_code(teacher.language):
            cutter = Source(teacher, {})
        left_out: dict[str, str] = {}
        unread: dict[str, str] = {}
        for number, corpus in enumerate(corpora, 1):
            spoken, folder = self._spoken(corpus), self.work / f"corpus-{number}"
            silent = {each.id for each in corpus} - {each.id for each, _ in spoken}
            tools = pronouncer, self.dictionary, self.map, self.advance
            cut = segment(spoken, folder, Start(cutter=cutter), *tools)
            left_out |= dict.fromkeys(silent, "it has no text")
            left_out |= dict.fromkeys(cut.unmatched, "it does not fit its text")
            cuts.append(cut.corpus)
            unread |= cut.unread
        return cuts, left_out, unread

    def _spoken(self, corpus: Sequence[Utterance]) -> list[Spoken]:
        pairs = ((each, spoken_words(each.text, self.recipe.language)) for each in corpus)
        return [(each, words) for each, words in pairs if words]

    def _tune(self, held: HeldOut) -> float:
        """Pass 3 is kept only if it makes fewer errors."""
        logger.info("tuning on %d utterances", len(held.spoken))
        revise(self.folder, 2, **held.best_weights(self.folder))
        errors = {2: held.word_error(self.folder, 2)}
        if knows_language(self.checkpoint, self.recipe.language):
            revise(self.folder, 3)
            revise(self.folder, 3, arbitration=held.best_arbitration(self.folder))
            errors[3] = held.word_error(self.folder, 3)
        for passes, error in errors.items():
            logger.info("word error with %d passes: %.2f%%", passes, error)
        revise(self.folder, best := min(errors, key=errors.__getitem__))
        return errors[best]
