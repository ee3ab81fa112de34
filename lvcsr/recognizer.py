"""The recognizer: a model, a language and settings, put together for use."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.transforms import compile_adaptation
from lvcsr.any_model import load_acoustics, open_folder, read_dictionary
from lvcsr.audio import SAMPLE_RATE, conform, find_segments, read_stretches, split_samples
from lvcsr.errors import InputError
from lvcsr.grammar.language import GrammarLanguage
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.grouping import even_shares
from lvcsr.hotwords import read_hotwords
from lvcsr.joining import join_transcripts
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.load import is_kenlm_binary
from lvcsr.model_folder import BIGRAM, TRIGRAM, ModelFolder
from lvcsr.neural.acoustics import CtcAcoustics
from lvcsr.neural.files import is_neural
from lvcsr.neural.loading import SPELLED_OUT, unadapted
from lvcsr.options import Options
from lvcsr.passes import Passes
from lvcsr.search.language import Language
from lvcsr.search.ngrams import NgramLanguage
from lvcsr.search.phones import PhoneLanguage
from lvcsr.transcript import Transcript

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
        model: str | Path = "en",
        *,
        lm: str | Path | None = None,
        lexicon: str | Path | None = None,
        grammar: str | Path | None = None,
        hotwords: str | Path | None = None,
        profile: str | Path | None = None,
        device: str = "cpu",
        options: Options = _DEFAULTS,
    ) -> "Recognizer":
        """Load a bundled or Hugging Face model by name, or a folder. The rest are as the flags."""
        if grammar and (lm or hotwords or options.phones):
            other = "--lm" if lm else "--hotwords" if hotwords else "--phones"
            raise InputError(f"--grammar alone says what may be spoken. Leave out {other} or it.")
        if hotwords and options.phones:
            raise InputError("--phones recognizes no words. Leave out --hotwords or it.")
        options = unadapted(options, profile) if is_neural(model) else options
        folder = open_folder(model)
        tuning = folder.presets[options.preset]
        if options.phones:
            tuning = replace(tuning, word_penalty=tuning.phone_penalty)
        tuning = (tuning.for_grammar() if grammar else tuning).overridden(options)
        acoustics = load_acoustics(model, tuning, device, profile)
        dictionary = read_dictionary(lexicon, acoustics)
        language: Language
        if grammar:
            language = GrammarLanguage(acoustics, grammar, folder.language, dictionary)
            garbage = GarbageModel(PhoneLanguage(acoustics), language.decoder, tuning)
            return cls(Passes(acoustics, language, tuning, options, garbage))
        if options.phones:
            language = PhoneLanguage(acoustics)
        else:
            language = ngrams = _ngrams(acoustics, folder, lm, dictionary, hotwords)
            if options.passes == 2:
                _ = ngrams.second_model  # now, so that no recording is blamed for a damaged one
        return cls(Passes(acoustics, language, tuning, options))

    def transcribe(
        self, audio: str | os.PathLike[str] | np.ndarray, sample_rate: int = SAMPLE_RATE
    ) -> Transcript:
        """A file, or samples at `sample_rate`, of any length. A long one is cut at pauses."""
        if isinstance(audio, str | os.PathLike):
            groups = _in_groups(find_segments(Path(audio)))
            sounds = (read_stretches(Path(audio), group) for group in groups)
        else:
            samples = conform(audio, sample_rate)
            groups = _in_groups(split_samples(samples))
            sounds = ([_between(samples, *piece) for piece in group] for group in groups)
        pieces = [
            (start, transcript)
            for group, sound in zip(groups, sounds, strict=True)
            for (start, _), transcript in zip(group, self.transcribe_group(sound), strict=True)
        ]
        if len(pieces) == 1 and pieces[0][0] == 0:
            return pieces[0][1]
        return join_transcripts(pieces, self._passes.options.nbest)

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


def _in_groups(pieces: list[tuple[float, float]]) -> list[list[tuple[float, float]]]:
    return [pieces[share] for share in even_shares([end - start for start, end in pieces])]


def _between(samples: np.ndarray, start: float, end: float) -> np.ndarray:
    return samples[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)]


def _ngrams(
    acoustics: Acoustics,
    folder: ModelFolder,
    lm: str | Path | None,
    dictionary: Lexicon,
    hotwords: str | Path | None,
) -> NgramLanguage:
    first, second = folder.path / BIGRAM, Path(lm or folder.path / TRIGRAM)
    if is_kenlm_binary(second):
        logger.info("%s serves pass 2 only: pass 1 keeps the model's own bigram and words", lm)
    elif lm:
        first = second
    terms = read_hotwords(hotwords, folder.language, dictionary) if hotwords else ()
    if isinstance(acoustics, CtcAcoustics):
        dictionary = dictionary | SPELLED_OUT
    language = NgramLanguage(acoustics, first, second, dictionary, terms)
    for words, fate in (
        (language.guessed, "are in no dictionary and were pronounced by rule"),
        (language.unpronounced, "cannot be pronounced and were left out"),
    ):
        if words:
            logger.info("%d words %s, such as %s", len(words), fate, ", ".join(words[:3]))
    return language
