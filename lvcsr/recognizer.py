"""The recognizer: an acoustic model, a language model and settings, put together for use."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lvcsr.acoustic.gmm.transforms import compile_adaptation
from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.audio import SAMPLE_RATE, conform
from lvcsr.errors import InputError
from lvcsr.grammar.language_model import GrammarModel
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.grammar.terms import read_hotwords, read_terms
from lvcsr.lattice.confidence import LATTICE_FEATURES
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.formats.load import is_kenlm_binary
from lvcsr.model.folder import BIGRAM, TRIGRAM, ModelFolder, find_language_model
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.options import SEXES, Options
from lvcsr.passes import Passes
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.search.language_models.interface import LanguageModel
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.transcript import Transcript
from lvcsr.verifying.verifier import Verifier

if TYPE_CHECKING:
    from lvcsr.writing.third_pass import ThirdPass

logger = logging.getLogger(__name__)

MAX_UTTERANCE_SECONDS = 120
_DEFAULTS = Options()


class Recognizer:
    """Turns speech into words. Make one with `Recognizer.load`."""

    def __init__(self, passes: Passes) -> None:
        self._passes = passes

    @classmethod
    def load(
        cls,
        model: str | Path = DEFAULT_MODEL,
        *,
        language: str | None = None,
        lm: str | Path | None = None,
        lexicon: str | Path | None = None,
        grammar: str | Path | None = None,
        hotwords: str | Path | None = None,
        names: str | Path | None = None,
        profile: str | Path | None = None,
        encoder: str | Path | None = None,
        device: str = "cpu",
        options: Options = _DEFAULTS,
    ) -> "Recognizer":
        """Load a bundled or Hugging Face model by name, or a folder. The rest are as the flags."""
        if grammar and (lm or hotwords or options.phones):
            other = "--lm" if lm else "--hotwords" if hotwords else "--phones"
            raise InputError(f"--grammar alone says what may be spoken. Leave out {other} or it.")
        if hotwords and options.phones:
            raise InputError("--phones recognizes no words. Leave out --hotwords or it.")
        if names:
            _check_beside_names(lm, hotwords, grammar, options)
        loader = choose_loader(model, language).with_encoder(encoder)
        if options.gender in SEXES and loader.supported(options).gender != options.gender:
            logger.warning("%s has no genders, so --gender %s is ignored", model, options.gender)
        folder, options = loader.folder, loader.supported(options)
        if options.passes == 3 and (grammar or names or options.phones):  # it would ignore them
            options = replace(options, passes=2)
        tuning = folder.presets[options.preset]
        if options.phones:
            tuning = replace(tuning, word_penalty=tuning.phone_penalty)
        tuning = (tuning.for_grammar() if grammar else tuning).overridden(options)
        acoustics = loader.acoustics(tuning, device, profile)
        dictionary = acoustics.read_dictionary(lexicon) if lexicon else {}
        if names:
            from lvcsr.names.passes import name_passes

            said = names, grammar, acoustics, folder.language, dictionary
            return cls(name_passes(*said, tuning, options))
        is_weighed = len(tuning.calibration) > LATTICE_FEATURES and not options.phones
        verifier = Verifier.of(acoustics) if grammar or is_weighed else None
        words: LanguageModel
        if grammar:
            words = GrammarModel(acoustics, grammar, folder.language, dictionary)
            garbage = GarbageModel(PhoneLoop(acoustics), words.decoder, tuning, verifier)
            return cls(Passes(acoustics, words, tuning, options, garbage, verifier=verifier))
        third_pass = None
        if options.phones:
            words = PhoneLoop(acoustics)
        else:
            words = ngrams = _ngrams(acoustics, folder, lm, dictionary, hotwords)
            if options.passes >= 2:
                _ = ngrams.second_model  # now, so that no recording is blamed for a damaged one
            if options.passes == 3:
                third_pass = _third_pass(acoustics, ngrams, hotwords, dictionary)
        return cls(
            Passes(acoustics, words, tuning, options, third_pass=third_pass, verifier=verifier)
        )

    def transcribe(
        self,
        audio: str | os.PathLike[str] | np.ndarray,
        sample_rate: int = SAMPLE_RATE,
        *,
        progress: Callable[[float, float], object] | None = None,
    ) -> Transcript:
        """A file, or samples at `sample_rate`, of any length. A long one is cut at pauses.

        `progress` is called with the seconds of audio done and their total.
        """
        source = (
            Path(audio) if isinstance(audio, str | os.PathLike) else conform(audio, sample_rate)
        )
        segmentation = segment(source)
        stretches, total = segmentation.stretches(), float(segmentation.seconds)
        transcripts: list[Transcript] = []
        for group in in_groups(stretches):
            if progress:
                progress(float(group[0].start) if transcripts else 0.0, total)
            transcripts += self.transcribe_group(cut_out(source, group))
        if progress:
            progress(total, total)
        starts = [stretch.start for stretch in stretches]
        return join_transcripts(list(zip(starts, transcripts, strict=True)), self._passes.options)

    def transcribe_group(self, utterances: Sequence[np.ndarray]) -> list[Transcript]:
        """Utterances of one speaker, as samples at 16 kHz. Each helps to adapt to the others."""
        group = [conform(samples, SAMPLE_RATE) for samples in utterances]
        if any(len(samples) > MAX_UTTERANCE_SECONDS * SAMPLE_RATE for samples in group):
            raise InputError(
                f"an utterance is over {MAX_UTTERANCE_SECONDS} s long. Give it to `transcribe`."
            )
        return self._passes.transcribe(group) if group else []

    def warm_up(self) -> None:
        """Compile and cache all that a run needs, so that other processes only have to load it."""
        seconds = np.arange(SAMPLE_RATE // 2) / SAMPLE_RATE
        self.transcribe_group([np.sin(3000 * seconds**0.5) * (seconds > 0.2)])
        compile_adaptation()


def _check_beside_names(lm: object, hotwords: object, grammar: object, options: Options) -> None:
    others = {"--lm": lm, "--hotwords": hotwords, "--phones": options.phones}
    for flag, given in others.items():
        if given:
            raise InputError(f"--names listens for names only. Leave out {flag} or it.")
    if options.lattices and not grammar:
        raise InputError("--names alone makes no lattices. Leave out --lattices, or add --grammar.")


def _ngrams(
    acoustics: Acoustics,
    folder: ModelFolder,
    lm: str | Path | None,
    dictionary: Lexicon,
    hotwords: str | Path | None,
) -> NgramLanguageModel:
    first, second = folder.file(BIGRAM), find_language_model(lm or folder.file(TRIGRAM))
    if is_kenlm_binary(second):
        logger.info("%s serves pass 2 only: pass 1 keeps the model's own bigram and words", lm)
    elif lm:
        first = second
    terms = read_hotwords(hotwords, folder.language, dictionary) if hotwords else {}
    dictionary = dictionary | acoustics.open_vocabulary
    language = NgramLanguageModel(acoustics, first, second, dictionary, terms, folder.fillers)
    for words, fate in (
        (language.guessed, "are in no dictionary and were pronounced by rule"),
        (language.unpronounced, "cannot be pronounced and were left out"),
    ):
        if words:
            logger.info("%d words %s, such as %s", len(words), fate, ", ".join(words[:3]))
    return language


def _third_pass(
    acoustics: Any, ngrams: NgramLanguageModel, hotwords: str | Path | None, dictionary: Lexicon
) -> "ThirdPass":
    from lvcsr.writing.third_pass import ThirdPass

    terms = read_terms(hotwords, acoustics.folder.language, dictionary) if hotwords else []
    return ThirdPass(acoustics, ngrams, {term.words: term.written for term in reversed(terms)})
