"""Embeddings of audio: frame by frame, for each word, and for a whole recording."""

from collections.abc import Sequence

import numpy as np

from lvcsr.acoustic.loader import Loader
from lvcsr.audio import SAMPLE_RATE, read_stretches
from lvcsr.errors import AudioError, InputError, ModelError
from lvcsr.features.cepstra import compute_cepstra, is_silent
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.pretrained.whisper.encoder import FRAME, Encoder, sound_frames
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import segment
from lvcsr.recording.speakers.model import (
    DEPTH,
    ENCODER,
    ENCODER_DIGEST,
    Embeddings,
    concatenate,
    load_speaker_model,
    unpack,
)
from lvcsr.transcript import Word
from lvcsr.utterance import Utterance

FRAME_SECONDS = FRAME / SAMPLE_RATE
LEAST_WEIGHT = 0.05  # of a frame in a word, which the recognizer took for speech
MIN_SPEECH_SECONDS = 0.2


class Embedder:
    """Runs the speaker model. With `beside`, on the layers that the recognizer computes anyway.

    Where the recognizer's encoder is another, the first layers of the right one run too.
    """

    def __init__(self, loader: Loader, device: str = "cpu", beside: bool = False) -> None:
        if not loader.folder.encoder:
            raise InputError(f"{loader.model} cannot tell voices apart. Give --model en-base.")
        self._model = load_speaker_model()
        self._encoder = None
        if loader.folder.encoder[1] != ENCODER_DIGEST:
            try:
                checkpoint = open_checkpoint(ENCODER, ENCODER_DIGEST)
            except ModelError:
                raise ModelError(
                    f"to tell voices apart, {loader.model} also needs {ENCODER}, which could not "
                    f"be had. Run `hf download {ENCODER}`, or give --model en-base."
                ) from None
            self._encoder = Encoder(checkpoint, device, DEPTH)
        elif not beside:
            assert loader.checkpoint
            self._encoder = Encoder(loader.checkpoint, device, DEPTH)

    def __call__(self, samples: np.ndarray, layers: Sequence[np.ndarray] = ()) -> Embeddings:
        """Of each frame of 20 ms. `layers` are those of the recognizer's encoder."""
        layers = self._encoder(samples) if self._encoder else layers
        speech, vectors = self._model.frames([x[: sound_frames(samples)] for x in layers])
        return Embeddings(speech * np.float32(FRAME_SECONDS), vectors)

    def speech(self, samples: np.ndarray) -> Embeddings:
        """One embedding of all the speech in the samples."""
        frames = unpack(b"") if is_silent(compute_cepstra(samples)) else self(samples)
        return frames.take(frames.seconds > FRAME_SECONDS / 2).whole()

    def utterance(self, utterance: Utterance) -> Embeddings:
        """The same for a recording of any length, or a part of one."""
        audio, channel, span = utterance.audio, utterance.channel, (utterance.start, utterance.end)
        parts = [
            self.speech(samples)
            for group in in_groups(segment(audio, channel, *span).stretches(*span))
            for samples in read_stretches(audio, [each[:2] for each in group], channel=channel)
        ]
        whole = concatenate(parts).whole()
        if whole.seconds[0] < MIN_SPEECH_SECONDS:
            raise AudioError(f"{audio} holds no speech. Check that it plays, or record it again.")
        return whole


def word_embeddings(frames: Embeddings, words: Sequence[Word]) -> Embeddings:
    """Each word takes the frames that are centred within it, and at least one."""
    if not words:
        return unpack(b"")
    edges = np.ceil(np.array([(word.start, word.end) for word in words]) / FRAME_SECONDS - 1e-3)
    firsts = edges[:, 0].astype(int).clip(0, len(frames.seconds) - 1)
    stops = edges[:, 1].astype(int).clip(firsts + 1, len(frames.seconds))
    own = frames.take(np.concatenate(list(map(np.arange, firsts, stops))))
    own = own._replace(seconds=np.maximum(own.seconds, LEAST_WEIGHT * FRAME_SECONDS))
    return own.pooled(np.repeat(np.arange(len(words)), stops - firsts))
