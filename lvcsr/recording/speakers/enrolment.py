"""The embedding of a whole recording of one person."""

import numpy as np

from lvcsr.acoustic.voices import Embedder
from lvcsr.audio import read_stretches
from lvcsr.errors import AudioError
from lvcsr.features.silence import is_silent
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import segment
from lvcsr.recording.speakers.embedders.network import FRAME_SECONDS
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate
from lvcsr.utterance import Utterance

MIN_SPEECH_SECONDS = 0.2


def embed_speech(embedder: Embedder, samples: np.ndarray) -> Embeddings:
    """Return one embedding of all the speech in the samples."""
    frames = embedder(samples)
    seconds = frames.speech * (frames.speech > 0.5) * np.float32(FRAME_SECONDS)
    return Embeddings(seconds, frames.vectors).whole()


def embed_utterance(embedder: Embedder, utterance: Utterance) -> Embeddings:
    """The same for a recording of any length, or a part of one."""
    audio, channel, span = utterance.audio, utterance.channel, (utterance.start, utterance.end)
    parts = [
        embed_speech(embedder, samples)
        for group in in_groups(segment(audio, channel, *span).stretches(*span))
        for samples in read_stretches(audio, [each[:2] for each in group], channel=channel)
        if not is_silent(samples)
    ]
    if sum(part.seconds[0] for part in parts) < MIN_SPEECH_SECONDS:
        raise AudioError(f"{audio} holds no speech. Check that it plays, or record it again.")
    return concatenate(parts).whole()
