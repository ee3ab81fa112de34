"""Builds the parts of a recognizer that a plan calls for."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.loader import Loader
from lvcsr.grammar.language_model import GrammarModel
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.grammar.terms import read_hotwords, read_terms
from lvcsr.lattice.confidence import LATTICE_FEATURES
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.formats.load import is_kenlm_binary
from lvcsr.model.folder import BIGRAM, TRIGRAM, ModelFolder, find_language_model
from lvcsr.model.learnt import PROFILE, Learnt, read_learnt
from lvcsr.model.tuning import Tuning
from lvcsr.passes import Passes
from lvcsr.plan import Plan
from lvcsr.pretrained.interface import TextDecoder
from lvcsr.pretrained.sources import DecoderSource, open_source
from lvcsr.recording.speakers.book import load_book
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedding import Embedder
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.verifying.verifier import Verifier

if TYPE_CHECKING:
    from lvcsr.writing.third_pass import ThirdPass

logger = logging.getLogger(__name__)


class Decoders(NamedTuple):
    """The text decoders that a plan names."""

    first: TextDecoder | None  # None leaves the writing to the model's own
    larger: TextDecoder | None  # for the doubtful stretches


def build_passes(plan: Plan) -> Passes:
    loader = plan.loader()
    tuning = _tuning(plan, loader.folder)
    learnt = read_learnt(loader.folder.path)
    # A learnt profile is one person's, so it is left out where several are expected.
    if learnt.profile_seconds and not (plan.profile or plan.options.speakers or plan.names):
        plan = replace(plan, profile=loader.folder.path / PROFILE)
    acoustics = _acoustics(plan, loader, tuning)
    dictionary = acoustics.read_dictionary(plan.lexicon) if plan.lexicon else {}
    if plan.names:
        from lvcsr.names.passes import name_passes

        return name_passes(
            book=plan.names,
            grammar=plan.grammar,
            acoustics=acoustics,
            language=plan.language,
            dictionary=dictionary,
            tuning=tuning,
            options=plan.options,
        )
    if plan.grammar:
        return _grammar_passes(plan, acoustics, dictionary, tuning)
    if plan.options.phones:
        return Passes(acoustics, PhoneLoop(acoustics), tuning, plan.options)
    ngrams = _ngrams(plan, acoustics, dictionary, loader.folder, learnt)
    third_pass = None
    if plan.options.passes == 3:
        third_pass = _third_pass(plan, acoustics, dictionary, ngrams, learnt)
    weighs_verdicts = len(tuning.calibration) > LATTICE_FEATURES
    verifier = Verifier.of(acoustics) if weighs_verdicts else None
    return Passes(acoustics, ngrams, tuning, plan.options, third_pass=third_pass, verifier=verifier)


def build_diarizer(plan: Plan) -> Diarizer | None:
    """What gives words their speakers when a recording's pieces are joined."""
    if not plan.options.speakers:
        return None
    return Diarizer(plan.options, load_book(plan.voices) if plan.voices else None)


def _tuning(plan: Plan, folder: ModelFolder) -> Tuning:
    tuning = folder.presets[plan.options.preset]
    if plan.options.phones:
        tuning = replace(tuning, word_penalty=tuning.phone_penalty)
    if plan.grammar:
        tuning = tuning.for_grammar()
    return tuning.overridden(plan.options)


def _acoustics(plan: Plan, loader: Loader, tuning: Tuning) -> Acoustics:
    acoustics: Any = loader.acoustics(tuning, plan.device, plan.profile)
    if plan.tells_voices_apart:
        acoustics.embedder = Embedder(loader, plan.device, beside=True)
    return acoustics


def _grammar_passes(
    plan: Plan, acoustics: Acoustics, dictionary: Lexicon, tuning: Tuning
) -> Passes:
    assert plan.grammar
    verifier = Verifier.of(acoustics)
    words = GrammarModel(acoustics, plan.grammar, plan.language, dictionary, tuning)
    garbage = GarbageModel(PhoneLoop(acoustics), words, tuning, verifier)
    return Passes(acoustics, words, tuning, plan.options, garbage=garbage, verifier=verifier)


def _ngrams(
    plan: Plan, acoustics: Acoustics, dictionary: Lexicon, folder: ModelFolder, learnt: Learnt
) -> NgramLanguageModel:
    first, second = folder.file(BIGRAM), find_language_model(plan.lm or folder.file(TRIGRAM))
    if is_kenlm_binary(second):
        logger.info("%s serves pass 2 only: pass 1 keeps the model's own bigram and words", plan.lm)
    elif plan.lm:
        first = second
    terms = read_hotwords(plan.hotwords, plan.language, dictionary) if plan.hotwords else {}
    terms = dict.fromkeys(learnt.terms, 1.0) | terms
    dictionary = dictionary | acoustics.open_vocabulary
    ngrams = NgramLanguageModel(acoustics, first, second, dictionary, terms, folder.fillers)
    for words, fate in (
        (ngrams.guessed, "are in no dictionary and were pronounced by rule"),
        (ngrams.unpronounced, "cannot be pronounced and were left out"),
    ):
        if words:
            logger.info("%d words %s, such as %s", len(words), fate, ", ".join(words[:3]))
    if plan.options.passes >= 2:
        _ = ngrams.second_model  # load it now, so that no recording is blamed for a damaged one
    return ngrams


def build_decoders(plan: Plan, folder: ModelFolder) -> Decoders:
    """Open what --decoder and --escalate name, for the plan's language."""

    def opened(source: DecoderSource | None) -> TextDecoder | None:
        return open_source(source, plan.language, plan.device, folder) if source else None

    return Decoders(opened(plan.decoder), opened(plan.escalate))


def _third_pass(
    plan: Plan,
    acoustics: Acoustics,
    dictionary: Lexicon,
    ngrams: NgramLanguageModel,
    learnt: Learnt,
) -> "ThirdPass":
    from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
    from lvcsr.writing.third_pass import ThirdPass

    assert isinstance(acoustics, EncoderAcoustics)
    terms = read_terms(plan.hotwords, plan.language, dictionary) if plan.hotwords else []
    decoders = build_decoders(plan, acoustics.folder)
    return ThirdPass(
        acoustics,
        ngrams,
        {**learnt.terms, **{term.words: term.written for term in reversed(terms)}},
        decoder=decoders.first,
        larger_decoder=decoders.larger,
        escalate_threshold=plan.escalate_threshold,
        prompt=plan.prompt or "",
        learnt_spellings=learnt.spellings,
    )
