"""Opening any checkpoint as a decoder, with a check that unpadded audio suits it."""

import logging
import re

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.model.folder import ModelFolder
from lvcsr.pretrained.interface import Speech, WritingRequest
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.pretrained.whisper.decoder import WhisperDecoder
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.padding import SPEECH
from lvcsr.runtime.cache import Arrays, cached_arrays

logger = logging.getLogger(__name__)

VERSION = 1  # raise it when the check changes, since its result is cached
CHECKED_SECONDS = 4.2, 12.5  # of SPEECH: one sentence, and all three
CHECKED_TOKENS = 80  # at most, for each; the speech needs half as many
MOST_DIFFERENCE = 0.15  # between the padded and the unpadded text, as a share of their letters


def open_decoder(
    checkpoint: Checkpoint, language: str, device: str = "cpu", folder: ModelFolder | None = None
) -> WhisperDecoder:
    """Return a checkpoint's decoder, with its own encoder. `folder` is the model that it serves.

    The first use of a checkpoint checks whether it needs its audio padded to 30 s.
    """
    decoder = WhisperDecoder(Encoder(checkpoint, device, tail=True), language, folder)

    def check() -> Arrays:
        logger.info("checking whether this checkpoint needs padded audio; this is done once")
        return {"difference": np.array([_difference(decoder.in_language("en"))])}

    [difference] = cached_arrays("unpadded", (VERSION, checkpoint.digest), check)["difference"]
    if difference > MOST_DIFFERENCE:
        logger.warning(
            "the checkpoint in %s writes another text when its audio is not padded, so each piece "
            "is padded to 30 s. That takes longer.",
            checkpoint.folder,
        )
        decoder.padded = True
    return decoder


def _difference(decoder: WhisperDecoder) -> float:
    """Return the largest share of letters that padding changes in a text of the shipped speech."""
    samples = read_audio(SPEECH)
    requests = [
        WritingRequest(Speech(samples[: int(seconds * SAMPLE_RATE)]), max_tokens=CHECKED_TOKENS)
        for seconds in CHECKED_SECONDS
    ]
    texts = []
    for decoder.padded in False, True:
        written = ("".join(word.text for word in each.words) for each in decoder.write(requests))
        texts.append([re.sub(r"\W", "", each.lower()) for each in written])
    return max(map(Levenshtein.normalized_distance, *texts))
