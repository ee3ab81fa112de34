"""Writing the folder of a model on an encoder."""

import json
import shutil
from pathlib import Path
from typing import Any

from lvcsr.acoustic.encoder.head import save_head
from lvcsr.acoustic.gmm.model import load_model
from lvcsr.lexicon.dictionary import read_lexicon, write_lexicon
from lvcsr.lm.model import END, START, UNKNOWN
from lvcsr.model import folder as files
from lvcsr.model.pronouncing import Pronouncer
from lvcsr.textfiles import read_text, replacing, write_text
from lvcsr.training.encoder.shards import Encoding
from lvcsr.training.encoder.trainer import TrainedHead
from lvcsr.training.packaging import write_ngrams

TUNED_LIKE = "en-base"  # whose beams a new model starts with


def write_words(folder: Path, encoding: Encoding, lm: Path, bigram: Path | None) -> None:
    """The language models, and the lexicon of their words."""
    teacher = encoding.teacher
    units = load_model(teacher.file(files.ACOUSTIC)).topology.units
    write_ngrams(folder / files.TRIGRAM, lm, "", order=3)
    first = write_ngrams(folder / files.BIGRAM, bigram or lm, "", order=2)
    listed = read_lexicon(teacher.file(files.LEXICON), units) | encoding.dictionary
    words = [word for word in first.words if word not in (START, END, UNKNOWN)]
    lexicon, _ = Pronouncer(teacher.language, units, teacher.rules).look_up(words, listed)
    write_lexicon(lexicon, folder / files.LEXICON)


def write_head_model(
    folder: Path,
    trained: TrainedHead,
    encoding: Encoding,
    encoder_name: str,
    lm: Path,
    bigram: Path | None,
) -> None:
    teacher = encoding.teacher
    (folder / files.DESCRIPTION).unlink(missing_ok=True)  # half a model must not load
    hmm = load_model(teacher.file(files.ACOUSTIC))
    save_head(trained.head, hmm.topology, hmm.transitions, folder / files.HEAD)
    with replacing(folder / files.PROBABILITIES) as temporary:
        shutil.copyfile(teacher.file(files.PROBABILITIES), temporary)
    if teacher.file(files.VERIFIER).is_file():  # it serves any network over the same phones
        with replacing(folder / files.VERIFIER) as temporary:
            shutil.copyfile(teacher.file(files.VERIFIER), temporary)
    write_words(folder, encoding, lm, bigram)
    usual = _description(files.BUNDLED / TUNED_LIKE)
    description = {
        "format": files.FORMAT,
        "version": files.EXTENDED_VERSION,
        "kind": "encoder",
        "encoder": {
            "name": encoder_name,
            "sha256": encoding.checkpoint.digest,
            "tail": True,
            "levels": True,
        },
        "passes": 2,
        "language": teacher.language,
        "rules": teacher.rules,
        "fillers": teacher.fillers,
        "hours": round(trained.hours, 2),
        "tuning": usual["tuning"],
        "presets": usual["presets"],
    }
    write_text(folder / files.DESCRIPTION, json.dumps(description, indent=2) + "\n")


def revise(folder: Path, passes: int, **tuning: object) -> None:
    """Change a model's description."""
    description = _description(folder)
    description["passes"] = passes
    description["tuning"] |= tuning
    write_text(folder / files.DESCRIPTION, json.dumps(description, indent=2) + "\n")


def _description(folder: Path) -> dict[str, Any]:
    return json.loads(read_text(folder / files.DESCRIPTION))
