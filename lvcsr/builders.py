"""Builds the parts of a recognizer that a plan calls for."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

from lvcsr.acoustic.encoder.acoustics import HeadAcoustics
from lvcsr.acoustic.encoder.front_end import EncoderFrontEnd
from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.letters.acoustics import LetterAcoustics
from lvcsr.acoustic.loader import Loader
from lvcsr.acoustic.voices import Embedder
from lvcsr.errors import InputError
from lvcsr.grammar.language_model import GrammarModel
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.grammar.terms import read_hotwords, read_terms
from lvcsr.lattice.confidence import LATTICE_FEATURES
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.formats.load import is_kenlm_binary
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import BIGRAM, TRIGRAM, ModelFolder, find_language_model, open_model
from lvcsr.model.languages import SCRIPT_PROMPTS, language_name, whisper_code
from lvcsr.model.learnt import PROFILE, Learnt, read_learnt
from lvcsr.model.names import AUTO, resolve_model
from lvcsr.model.tuning import Tuning
from lvcsr.multilingual.guided import GuidedPasses
from lvcsr.multilingual.hotwords import Hotwords
from lvcsr.multilingual.routing import LanguageRouter
from lvcsr.passes import Passes
from lvcsr.plan import Plan
from lvcsr.pretrained.interface import LanguageIdentifier, MultilingualDecoder, TextDecoder
from lvcsr.pretrained.sources import DecoderSource, open_source
from lvcsr.pretrained.whisper.vocabulary import ENGLISH_ONLY
from lvcsr.recording.speakers.book import load_book, warn_if_outdated
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedders.discriminants import (
    ENCODER_DIGEST,
    WithDiscriminants,
    open_first_layers,
)
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer, WithResemblyzer
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.style.verbatim import VERBATIM_BONUS
from lvcsr.verifying.verifier import Verifier
from lvcsr.writing.third_pass import ThirdPass

logger = logging.getLogger(__name__)


@dataclass
class Networks:
    """The pretrained networks of one recognizer, which the models of all its languages share."""

    front_ends: dict[object, EncoderFrontEnd] = field(default_factory=dict)
    decoders: dict[object, TextDecoder] = field(default_factory=dict)

    def share(self, acoustics: HeadAcoustics) -> None:
        """Give the head an equal front end that is there already, and with it what that keeps."""
        own = acoustics.front_end
        acoustics.front_end = self.front_ends.setdefault(own.identity, own)
        acoustics.encoder = acoustics.front_end.encoder

    def decoder(
        self, source: DecoderSource | None, plan: Plan, acoustics: HeadAcoustics
    ) -> TextDecoder:
        """Return what --decoder or --escalate names, or else the decoder of the head's encoder."""
        encoder = acoustics.encoder
        folder = acoustics.folder if acoustics.folder.has_words else None  # limits the scripts
        key = id(source) if callable(source) else source, encoder.identity, folder and folder.path
        if isinstance(known := self.decoders.get(key), MultilingualDecoder):
            return known.in_language(plan.language)
        if source:
            self.decoders[key] = open_source(source, plan.language, plan.device, folder)
        else:
            self.decoders[key] = encoder.own_decoder(plan.language, folder)
        return self.decoders[key]


def build_passes(plan: Plan, networks: Networks) -> Passes:
    """Build the passes of the plan's own language."""
    loader = plan.loader()
    tuning = _tuning(plan, loader.folder)
    learnt = read_learnt(loader.folder.path)
    if learnt.is_verbatim:
        tuning = replace(tuning, verbatim_bonus=VERBATIM_BONUS)
    # A learnt profile is one person's, so it is left out where several are expected.
    if learnt.profile_seconds and not (plan.profile or plan.options.speakers or plan.names):
        plan = replace(plan, profile=loader.folder.path / PROFILE)
    acoustics = _acoustics(plan, loader, tuning)
    if isinstance(acoustics, HeadAcoustics):
        networks.share(acoustics)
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
    if isinstance(acoustics, LetterAcoustics) and not plan.lm:
        return _guided_passes(plan, acoustics, tuning, networks)
    ngrams = _ngrams(plan, acoustics, dictionary, loader.folder, learnt)
    third_pass = None
    if plan.options.passes == 3:
        third_pass = _third_pass(plan, acoustics, dictionary, ngrams, learnt, networks)
    weighs_verdicts = len(tuning.calibration) > LATTICE_FEATURES
    verifier = Verifier.of(acoustics) if weighs_verdicts else None
    return Passes(acoustics, ngrams, tuning, plan.options, third_pass=third_pass, verifier=verifier)


def build_router(plan: Plan, home: Passes, networks: Networks) -> LanguageRouter | None:
    """Build what finds or checks the language, if a decoder that can tell it runs anyway."""
    acoustics, checkpoint = home.acoustics, plan.loader().checkpoint
    if plan.options.passes < 3 or not isinstance(acoustics, HeadAcoustics) or not checkpoint:
        return None
    if not whisper_code(plan.language) or checkpoint.config["vocab_size"] == ENGLISH_ONLY:
        return None
    identifier = networks.decoder(None, plan, acoustics)
    assert isinstance(identifier, LanguageIdentifier)
    return LanguageRouter(
        languages=(plan.language, *plan.other_languages),
        home=home,
        front_end=acoustics.front_end,
        identifier=identifier,
        load=lambda language: build_passes(_in_language(plan, language), networks),
        knows_english_words=whisper_code(plan.language) == "en" and acoustics.folder.has_words,
    )


def build_diarizer(plan: Plan) -> Diarizer | None:
    """What gives words their speakers when a recording's pieces are joined."""
    if not plan.options.speakers:
        return None
    if not plan.voices:
        return Diarizer(plan.options)
    if not plan.loader().folder.encoder:
        raise InputError(f"{plan.model} cannot know voices. Give --model en-base, or no --voices.")
    warn_if_outdated(book := load_book(plan.voices), plan.voices)
    return Diarizer(plan.options, book)


def _tuning(plan: Plan, folder: ModelFolder) -> Tuning:
    tuning = folder.presets[plan.options.preset]
    if plan.options.phones:
        tuning = replace(tuning, word_penalty=tuning.phone_penalty)
    if plan.grammar:
        tuning = tuning.for_grammar()
    options = plan.options
    needs_width = plan.hotwords or options.lattices or options.nbest > 1 or options.beam
    if options.passes == 3 and options.preset == "balanced" and not needs_width:
        tuning = tuning.for_third_pass()
    return tuning.overridden(options)


def _acoustics(plan: Plan, loader: Loader, tuning: Tuning) -> Acoustics:
    if embedder := _embedder(plan, loader.folder):
        loader = loader.with_embedder(embedder)
    return loader.acoustics(tuning, plan.device, plan.profile)


def _embedder(plan: Plan, folder: ModelFolder) -> Embedder | None:
    """Genders need only the network. Speakers need Whisper's first layers too."""
    options = plan.options
    if not folder.encoder:
        return None
    if options.speakers in (None, "channels") and not plan.voices:
        needs_genders = options.gender == "auto" and not (plan.profile or plan.names)
        return SpeakerNetwork() if needs_genders else None
    layers = None if folder.encoder[1] == ENCODER_DIGEST else open_first_layers(None, plan.device)
    embedder = WithDiscriminants(SpeakerNetwork(), layers)
    return WithResemblyzer(embedder, Resemblyzer()) if options.resemblyzer else embedder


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
    first = second = find_language_model(plan.lm or folder.file(TRIGRAM))
    if is_kenlm_binary(second) and not folder.has_words:
        raise InputError(f"{plan.lm} is a KenLM binary, which lists no words. Give its ARPA file.")
    if is_kenlm_binary(second):
        logger.info("%s serves pass 2 only: pass 1 keeps the model's own bigram and words", plan.lm)
    if is_kenlm_binary(second) or not plan.lm:
        first = folder.file(BIGRAM)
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


def _third_pass(
    plan: Plan,
    acoustics: Acoustics,
    dictionary: Lexicon,
    ngrams: NgramLanguageModel,
    learnt: Learnt,
    networks: Networks,
) -> ThirdPass:
    assert isinstance(acoustics, HeadAcoustics)
    terms = read_terms(plan.hotwords, plan.language, dictionary) if plan.hotwords else []
    return ThirdPass(
        acoustics,
        ngrams,
        {**learnt.terms, **{term.words: term.written for term in reversed(terms)}},
        decoder=networks.decoder(plan.decoder, plan, acoustics),
        larger_decoder=networks.decoder(plan.escalate, plan, acoustics) if plan.escalate else None,
        escalate_threshold=plan.escalate_threshold,
        prompt=_prompt(plan),
        learnt=learnt,
    )


def _guided_passes(
    plan: Plan, acoustics: LetterAcoustics, tuning: Tuning, networks: Networks
) -> Passes:
    rules = orthography(plan.language)
    terms = read_terms(plan.hotwords, plan.language) if plan.hotwords else []
    return GuidedPasses(
        acoustics=acoustics,
        language_model=PhoneLoop(acoustics),
        tuning=tuning,
        options=plan.options,
        orthography=rules,
        decoder=networks.decoder(plan.decoder, plan, acoustics),
        larger_decoder=networks.decoder(plan.escalate, plan, acoustics) if plan.escalate else None,
        escalate_threshold=plan.escalate_threshold,
        hotwords=Hotwords(terms, rules) if terms else None,
        prompt=_prompt(plan),
    )


def _prompt(plan: Plan) -> str:
    return f"{SCRIPT_PROMPTS.get(plan.language, '')} {plan.prompt or ''}".strip()


def _in_language(plan: Plan, language: str) -> Plan:
    """Return the plan for speech that was found to be in one of the `other_languages`."""
    home = plan.loader()
    keeps_model = not home.folder.has_words and not plan.model_is_automatic
    model = plan.model if keeps_model else resolve_model(AUTO, language)
    logger.info(
        "using the model %s for the speech in %s", Path(model).name, language_name(language)
    )
    other = replace(plan, model=model, language=language, other_languages=())
    digests = {each.encoder.sha256 for each in (home.folder, open_model(model)) if each.encoder}
    if len(digests) > 1 and home.checkpoint:  # the user chose another Whisper, which still writes
        other = replace(other, encoder=None, decoder=plan.decoder or home.checkpoint.folder)
    return replace(other, options=other.loader().supported(plan.options))
