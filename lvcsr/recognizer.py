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
from lvcsr.audio.samples import conform_channels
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
from lvcsr.recording.channels import segment_channels
from lvcsr.recording.grouping import by_channel, in_groups
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.recording.speakers.book import load_book
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedding import Embedder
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

    def __init__(self, passes: Passes, diarizer: Diarizer | None = None) -> None:
        self._passes, self._diarizer = passes, diarizer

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
        voices: str | Path | None = None,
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
        by_voice = voices or options.speakers not in (None, "channels")
        if names and by_voice:
            raise InputError("--names tells no voices apart. Leave out --speakers and --voices.")
        if voices and not options.speakers:
            options = replace(options, speakers="auto")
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
        book = load_book(voices) if voices else None
        diarizer = Diarizer(options, book) if options.speakers else None
        acoustics: Any = loader.acoustics(tuning, device, profile)
        if by_voice:
            acoustics.embedder = Embedder(loader, device, beside=True)
        dictionary = acoustics.read_dictionary(lexicon) if lexicon else {}
        if names:
            from lvcsr.names.passes import name_passes

            said = names, grammar, acoustics, folder.language, dictionary
            return cls(name_passes(*said, tuning, options), diarizer)
        is_weighed = len(tuning.calibration) > LATTICE_FEATURES and not options.phones
        verifier = Verifier.of(acoustics) if grammar or is_weighed else None
        words: LanguageModel
        if grammar:
            words = GrammarModel(acoustics, grammar, folder.language, dictionary)
            garbage = GarbageModel(PhoneLoop(acoustics), words.decoder, tuning, verifier)
            return cls(
                Passes(acoustics, words, tuning, options, garbage, verifier=verifier), diarizer
            )
        third_pass = None
        if options.phones:
            words = PhoneLoop(acoustics)
        else:
            words = ngrams = _ngrams(acoustics, folder, lm, dictionary, hotwords)
            if options.passes >= 2:
                _ = ngrams.second_model  # now, so that no recording is blamed for a damaged one
            if options.passes == 3:
                third_pass = _third_pass(acoustics, ngrams, hotwords, dictionary)
        passes = Passes(acoustics, words, tuning, options, third_pass=third_pass, verifier=verifier)
        return cls(passes, diarizer)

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
        options = self._passes.options
        apart = options.speakers == "channels"
        source: Path | np.ndarray
        if isinstance(audio, str | os.PathLike):
            source = Path(audio)
        else:
            source = (conform_channels if apart else conform)(audio, sample_rate)
        segmentation = (segment_channels if apart else segment)(source)
        for warning in segmentation.warnings:
            logger.warning("%s", warning)
        stretches, total = segmentation.stretches(), float(segmentation.seconds)
        transcripts: list[Transcript] = []
        sides = by_channel(stretches)
        for finished, side in enumerate(sides):
            for group in in_groups(side):
                if progress:
                    done = (finished * total + float(group[0].start)) / len(sides)
                    progress(done if transcripts else 0.0, total)
                transcripts += self.transcribe_group(cut_out(source, group), consecutive=True)
        if progress:
            progress(total, total)
        pieces = list(zip((stretch.start for stretch in stretches), transcripts, strict=True))
        channels = [stretch.channel for stretch in stretches if stretch.channel]
        return join_transcripts(pieces, options, self._diarizer, channels)

    def transcribe_group(
        self, utterances: Sequence[np.ndarray], *, consecutive: bool = False
    ) -> list[Transcript]:
        """Utterances of one speaker, as samples at 16 kHz. Each helps to adapt to the others.

        `consecutive` says that they follow one another in one recording.
        """
        group = [conform(samples, SAMPLE_RATE) for samples in utterances]
        if any(len(samples) > MAX_UTTERANCE_SECONDS * SAMPLE_RATE for samples in group):
            raise InputError(
                f"an utterance is over {MAX_UTTERANCE_SECONDS} s long. Give it to `transcribe`."
            )
        return self._passes.transcribe(group, consecutive) if group else []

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
