"""A head on an encoder as an acoustic model of the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from lvcsr.acoustic.encoder.endpoints import HOP, with_tight_edges, without_bias
from lvcsr.acoustic.encoder.front_end import Encoded, EncoderFrontEnd
from lvcsr.acoustic.encoder.gender import gender_stretches, identify_genders
from lvcsr.acoustic.encoder.head import Head, load_head
from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.look_ahead import with_look_ahead
from lvcsr.acoustic.phone_hmm import PhoneHmm, hmm_arrays, without_overlong_words
from lvcsr.acoustic.scorer import SILENCE_STATES, Scorer, network_scorer
from lvcsr.acoustic.voices import VOICE_FRAME, Embedder, VoiceFrames
from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import ModelError
from lvcsr.lattice.lattice import Lattice
from lvcsr.model.folder import HEAD, ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.options import SEXES
from lvcsr.pretrained.interface import Encoder, Speech
from lvcsr.quantized.linear import LOG_SOFTMAX, Linear
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint
from lvcsr.transcript import Transcript

SPEECH_STEP = 4  # frames of 10 ms from one estimate of the probability of speech to the next


class HeadHmm(PhoneHmm):
    """A head with its states, apart from the encoder that feeds it."""

    def __init__(self, folder: ModelFolder, tuning: Tuning) -> None:
        arrays = cached_arrays("head", fingerprint(folder.file(HEAD)), lambda: _arrays(folder))
        super().__init__(folder, tuning, arrays)
        self.head = Head({name[5:]: arrays[name] for name in arrays if name.startswith("head-")})
        self._output = np.float32(tuning.dnn_weight) * self.head.output(tuning.prior_weight)

    def scorer(self, bottleneck: np.ndarray) -> Scorer:
        return network_scorer(bottleneck, self._output)

    def first_pass_scorer(self, bottleneck: np.ndarray) -> Scorer:
        """Look-ahead needs every state on every frame, but only roughly, so it takes 8 bits."""
        return with_look_ahead(
            self.scorer(bottleneck),
            self.graph,
            lambda frames: self._rounded_output.padded(bottleneck[frames, :-1]),
        )

    @cached_property
    def _rounded_output(self) -> Linear:
        return Linear.from_weights(self._output[:, :-1], self._output[:, -1])

    @cached_property
    def _rounded_logits(self) -> Linear:
        output = self.head.weights["output"]
        return Linear.from_weights(output[:-1].T, output[-1])

    def spell(self, word: str) -> tuple[str, ...]:
        return ()

    def speech_probabilities(self, bottleneck: np.ndarray) -> np.ndarray:
        """Return (frames,): the posterior of all the states that are not silence."""
        if not len(bottleneck):
            return np.zeros(0, np.float32)
        frames = np.arange(len(bottleneck))
        logprobs = self._rounded_logits(bottleneck[::SPEECH_STEP, :-1], LOG_SOFTMAX)
        speech = (1 - np.exp(logprobs[:, :SILENCE_STATES]).sum(axis=1)).clip(min=0)
        return np.interp(frames, frames[::SPEECH_STEP], speech).astype(np.float32)


@runtime_checkable
class HeadAcoustics(Acoustics, Protocol):
    """What pass 3 asks of a head on an encoder, whether its units are phones or letters."""

    folder: ModelFolder
    tuning: Tuning
    encoder: Encoder
    front_end: EncoderFrontEnd

    def scorer(self, bottleneck: np.ndarray) -> Scorer:
        """Return the scorer of some frames of an `EncoderDecodable`."""

    def first_pass_scorer(self, bottleneck: np.ndarray) -> Scorer:
        """Return the same with acoustic look-ahead."""

    def speech_probabilities(self, bottleneck: np.ndarray) -> np.ndarray:
        """Return the (frames,) probability of speech."""

    def spell(self, word: str) -> tuple[str, ...]:
        """Return a word's units where they follow from its spelling alone, and else none."""


@dataclass(frozen=True)
class EncoderDecodable:
    acoustics: HeadAcoustics
    samples: np.ndarray
    heard: np.ndarray  # the samples as the encoder got them: without tones, and perhaps levelled
    bottleneck: np.ndarray  # (frames of 10 ms, units), the input of the head's output layer
    encoded: np.ndarray  # (the encoder's frames, width), the encoder's last layer, for pass 3
    gender: str | None = None
    adapted: bool = False
    embeddings: VoiceFrames | None = None
    features = None

    @property
    def silent(self) -> bool:
        return len(self.bottleneck) == 0

    @cached_property
    def speech(self) -> np.ndarray:
        """The (frames of 10 ms,) probability of speech, by the head alone, which knows no words."""
        return self.acoustics.speech_probabilities(self.bottleneck)

    def speech_between(self, frames: range | None = None) -> Speech:
        """Return some frames of 10 ms, or by default all, as a text decoder takes them."""
        if frames is None:
            return Speech(self.heard, self.encoded, self.acoustics.encoder.identity)
        return Speech(self.heard[frames.start * HOP : frames.stop * HOP])

    def aligner(self) -> Scorer:
        return self.acoustics.scorer(self.bottleneck)

    def scorer(self, second_pass: bool = False) -> Scorer:
        return self.aligner() if second_pass else self.acoustics.first_pass_scorer(self.bottleneck)

    def retimed(self, transcript: Transcript) -> Transcript:
        return without_bias(with_tight_edges(transcript, self.samples))

    def finish(self, lattice: Lattice) -> Lattice:
        return without_overlong_words(lattice)


class EncoderAcoustics(HeadHmm):
    """A `HeadAcoustics` over phones."""

    encoding_stage = "encoder"

    def __init__(
        self,
        folder: ModelFolder,
        tuning: Tuning,
        encoder: Encoder,
        embedder: Embedder | None = None,
    ) -> None:
        """Without an `embedder`, the head's own identifier gives each utterance one gender."""
        super().__init__(folder, tuning)
        if self.head.upsampling * HOP != encoder.frame_samples:
            raise ModelError(
                f"{folder.file(HEAD)} was trained on an encoder with another frame rate. "
                "Give --encoder the one that its model.json names."
            )
        self.encoder, self.front_end = encoder, EncoderFrontEnd(encoder, embedder, folder.levels)
        self.enrolled_gender: str | None = None  # set by a profile

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list[EncoderDecodable]:
        encoded = list(map(self.front_end, group))
        genders = self._genders(self.enrolled_gender or gender, encoded)
        decodables = []
        for samples, own, sexes in zip(group, encoded, genders, strict=True):
            bottleneck = self.head.bottleneck(self.head.hidden(own.inputs, sexes, rounded=True))
            decodables.append(
                EncoderDecodable(
                    acoustics=self,
                    samples=samples,
                    heard=own.heard,
                    bottleneck=bottleneck[: len(samples) // HOP],
                    encoded=own.last_layer,
                    gender=_main_gender(sexes) if own.frames else None,
                    adapted=bool(self.enrolled_gender),
                    embeddings=own.embeddings,
                )
            )
        return decodables

    def adapt(
        self, group: Sequence[EncoderDecodable], states: Sequence[np.ndarray]
    ) -> list[EncoderDecodable]:
        """The encoder's last layers keep too little of the voice for a transform to gain by."""
        return list(group)

    def _genders(
        self, chosen: str, encoded: Sequence[Encoded]
    ) -> Sequence[str | np.ndarray | None]:
        """Return the gender of each utterance, or of each of its frames, as the head takes it."""
        identifier, step = self.head.weights["identifier"], self.encoder.frame_samples
        if chosen == "none" or not len(identifier):
            return [None] * len(encoded)
        if chosen != "auto":
            return [chosen] * len(encoded)
        if any(each.frames and not each.embeddings for each in encoded):
            seconds = [each.frames * step / SAMPLE_RATE for each in encoded]
            return identify_genders(identifier, np.array([x.voice for x in encoded]), seconds)
        found = gender_stretches(
            [x.embeddings.male if x.embeddings else np.zeros(0) for x in encoded]
        )
        return [
            sexes.take(np.arange(each.frames) * step // VOICE_FRAME, mode="clip")
            for sexes, each in zip(found, encoded, strict=True)
        ]


def _main_gender(sexes: str | np.ndarray | None) -> str | None:
    return SEXES[int(sexes.mean() > 0.5)] if isinstance(sexes, np.ndarray) else sexes


def _arrays(folder: ModelFolder) -> Arrays:
    head, topology, transitions = load_head(folder.file(HEAD))
    weights = {f"head-{name}": array for name, array in head.weights.items()}
    return hmm_arrays(topology, transitions) | weights
