from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus

EXAMPLES = Path(__file__).parents[2] / "examples" / "examples.tsv"


class Reading(NamedTuple):
    audio: Path
    sentences: list
    starts: np.ndarray  # of each sentence, and the end


@pytest.fixture(scope="session")
def reading(tmp_path_factory):
    """The twelve examples as one recording of about a minute."""
    sentences = read_corpus(EXAMPLES)
    sounds = [read_audio(sentence.audio) for sentence in sentences]
    path = tmp_path_factory.mktemp("reading") / "reading.wav"
    soundfile.write(path, np.concatenate(sounds), 16000)
    return Reading(path, sentences, np.cumsum([0, *map(len, sounds)]) / 16000)
