"""Writing a model folder: the trained acoustics, with language models and their words' sounds."""

import gzip
import json
import logging
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lvcsr.acoustic.gmm.model import save_model
from lvcsr.acoustic.semicontinuous.densities import CODEBOOKS, save_densities
from lvcsr.features.front_end import FrontEnd
from lvcsr.lexicon.dictionary import write_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.load import is_compact, load_ngram
from lvcsr.lm.formats.store import save_compact
from lvcsr.lm.model import END, START, UNKNOWN, NgramModel
from lvcsr.model import folder as model_folder
from lvcsr.model.tuning import Tuning
from lvcsr.textfiles import replacing, write_text
from lvcsr.training.gmm.trainer import Trained
from lvcsr.training.recipe import SEMI_CONTINUOUS

logger = logging.getLogger(__name__)

PRESETS = {
    "fast": {"outlook_weight": 1.6, "word_beam": 95, "max_tokens": 1000, "second_beam": 260},
    "balanced": {},
    "accurate": {
        "beam": 260,
        "word_beam": 130,
        "lattice_beam": 150,
        "max_tokens": 7000,
        "shortlist_margin": 8,
    },
}
WITH_DNN = {
    "mixture_weight": 0.3,
    "perceptron_weight": 0.95,
    "outlook_weight": 1.6,
    "beam": 235,
    "word_beam": 125,
}
# Shared codebooks tell states apart less sharply. Scaled up, their scores suit the usual beams.
WITH_CODEBOOKS = {"mixture_weight": 1.7}


def write_model(
    folder: Path, trained: Trained, dictionary: Lexicon, lm: Path | None, bigram: Path | None
) -> None:
    """Without `lm`, the language models come from the training transcripts."""
    (folder / model_folder.DESCRIPTION).unlink(missing_ok=True)  # half a model must not load
    text = "".join(sentence + "\n" for sentence in trained.sentences)
    write_ngrams(folder / model_folder.TRIGRAM, lm, text, order=3)
    first = write_ngrams(folder / model_folder.BIGRAM, bigram or lm, text, order=2)
    words = [word for word in first.words if word not in (START, END, UNKNOWN)]
    lexicon, guessed = trained.pronouncer.look_up(words, dictionary)
    logger.info("the model has %d words, %d pronounced by rule", len(lexicon), len(guessed))
    write_lexicon(lexicon, folder / model_folder.LEXICON)
    save_model(trained.model, folder / model_folder.ACOUSTIC)
    (folder / CODEBOOKS).unlink(missing_ok=True)
    if trained.densities:
        save_densities(trained.densities, folder / CODEBOOKS)
    with replacing(folder / model_folder.PROBABILITIES) as temporary:
        probabilities = json.dumps(trained.probabilities._asdict(), sort_keys=True).encode()
        temporary.write_bytes(gzip.compress(probabilities, mtime=0))
    description: dict[str, Any] = {
        "format": model_folder.FORMAT,
        "version": model_folder.VERSION,
        "language": trained.pronouncer.language,
        "rules": trained.pronouncer.rules,
        "hours": round(trained.hours, 2),
        "tuning": Tuning().stored() | (WITH_DNN if trained.model.layers else {}),
        "presets": PRESETS,
    }
    if trained.densities:
        description["kind"] = SEMI_CONTINUOUS
        description["tuning"] |= WITH_CODEBOOKS
    if trained.densities or trained.model.front_end.features != FrontEnd.features:
        description["version"] = model_folder.EXTENDED_VERSION
    write_text(folder / model_folder.DESCRIPTION, json.dumps(description, indent=2) + "\n")


def write_ngrams(path: Path, source: Path | None, text: str, order: int) -> NgramModel:
    model = load_ngram(source) if source else estimate([text], order)
    if order == 2 and model.order > 2:
        unigrams, bigrams = model.levels[:2]
        top = bigrams._replace(backoff=bigrams.backoff[:0], children=bigrams.children[:0])
        model, source = NgramModel(model.words, (unigrams, top)), None
    if source and is_compact(source):
        with replacing(path) as temporary:
            shutil.copyfile(source, temporary)
    else:
        save_compact(model, path)
    return model


def write_report(folder: Path, trained: Trained) -> None:
    """List what training could not use as it was given."""
    lists: Mapping[str, tuple[Mapping[str, object], str]] = {
        "left-out.txt": (trained.left_out, "utterances were left out"),
        "guessed-words.txt": (trained.guessed, "words were pronounced by rule"),
        "unpronounced-words.txt": (trained.unpronounced, "words were aligned as garbage"),
    }
    for name, (entries, what) in lists.items():
        write_text(folder / name, "".join(f"{key}\t{value}\n" for key, value in entries.items()))
        logger.info("%d %s%s", len(entries), what, f": see {folder / name}" if entries else "")
