"""What `Recognizer.load` needs of a Hugging Face model. Only loading one imports torch."""

import logging
from dataclasses import replace
from pathlib import Path

from lvcsr.acoustic.model import SEXES
from lvcsr.errors import InputError
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.phones import match_symbols
from lvcsr.lm.model import UNKNOWN
from lvcsr.model_folder import ModelFolder, open_model
from lvcsr.neural.acoustics import Network
from lvcsr.neural.alphabet import Alphabet
from lvcsr.neural.files import find_files
from lvcsr.options import Options
from lvcsr.pronouncing import GARBAGE
from lvcsr.tuning import Tuning

logger = logging.getLogger(__name__)

# As an entry of the dictionary, this lets the search spell out words that the vocabulary lacks.
SPELLED_OUT: Lexicon = {UNKNOWN: [Pronunciation((GARBAGE,))]}

# Tuned for facebook/wav2vec2-base-960h and the bundled English language model.
_BALANCED = Tuning(
    lm_weight=0.75,
    word_penalty=0.5,
    phone_penalty=0.0,
    grammar_penalty=0.0,
    rejection_threshold=1.5,
    beam=25.0,
    word_beam=15.0,
    lattice_beam=12.0,
    max_tokens=2000,
    max_word_ends=50,
    outlook_weight=1.0,
    second_beam=30.0,
    calibration=(0.402, 0.172, 0.194, 0.036, 0.201, -0.373, 0.258, 0.163, -0.021),
)
PRESETS = {
    "fast": replace(_BALANCED, beam=18.0, word_beam=10.0, lattice_beam=8.0, max_tokens=500),
    "balanced": _BALANCED,
    "accurate": replace(_BALANCED, beam=35.0, word_beam=20.0, second_beam=40.0, max_tokens=8000),
}


def language_folder() -> ModelFolder:
    """The bundled English language model, with the weights and beams that suit a CTC network."""
    return replace(open_model("en"), presets=PRESETS)


def unadapted(options: Options, profile: str | Path | None) -> Options:
    """The options without those that only Gaussian models have."""
    if profile:
        raise InputError("a neural model is not adapted to speakers. Leave out --profile.")
    if options.gender in SEXES:
        logger.warning("a neural model has no genders, so --gender %s is ignored", options.gender)
    return replace(options, gender="none", adapt=False)


def load_network(model: str | Path, device: str) -> Network:
    folder = find_files(model)
    from lvcsr.neural.network import TorchNetwork

    return TorchNetwork(folder, str(model), device)


def read_spellings(path: str | Path, alphabet: Alphabet) -> Lexicon:
    """A dictionary in the model's own units. Of one in phones, only the words are of use."""
    listed = read_lexicon(path)
    symbols = {symbol for ways in listed.values() for way in ways for symbol in way.phones}
    unit_of = match_symbols(symbols, alphabet.units)
    if len(unit_of) < len(symbols):
        logger.info("%s is not in the model's letters, so its words are spelled as written", path)
        return {word: [] for word in listed}
    return {
        word: [way._replace(phones=tuple(map(unit_of.__getitem__, way.phones))) for way in ways]
        for word, ways in listed.items()
    }
