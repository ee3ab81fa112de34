"""The recognizer: an acoustic model, a language model and settings, put together for use."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.transforms import compile_adaptation
from lvcsr.audio import SAMPLE_RATE, conform
from lvcsr.audio.samples import conform_channels
from lvcsr.builders import build_diarizer, build_passes
from lvcsr.errors import InputError
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.options import Options
from lvcsr.passes import Passes
from lvcsr.plan import Plan, make_plan
from lvcsr.recording.channels import segment_channels
from lvcsr.recording.grouping import by_channel, in_groups
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.request import Request
from lvcsr.transcript import Transcript

logger = logging.getLogger(__name__)

MAX_UTTERANCE_SECONDS = 120
_DEFAULTS = Options()


class Recognizer:
    """Turns speech into words. Make one with `Recognizer.load`."""

    def __init__(
        self, passes: Passes, diarizer: Diarizer | None = None, plan: Plan | None = None
    ) -> None:
        self._passes, self._diarizer, self._plan = passes, diarizer, plan

    @classmethod
    def from_plan(cls, plan: Plan) -> "Recognizer":
        diarizer = build_diarizer(plan)  # first, since a wrong book of voices is quickly found
        return cls(build_passes(plan), diarizer, plan)

    @classmethod
    def load(
        cls,
        model: str | Path = DEFAULT_MODEL,
        *,
        language: str | None = None,
        lm: str | Path | None = None,
        lexicon: str | Path | None = None,
        grammar: str | Path | None = None,
        hotwords: str | Path | Iterable[str] | None = None,
        names: str | Path | None = None,
        profile: str | Path | None = None,
        voices: str | Path | None = None,
        encoder: str | Path | None = None,
        device: str = "cpu",
        options: Options = _DEFAULTS,
    ) -> "Recognizer":
        """Load a bundled or Hugging Face model by name, or a folder. The rest are as the flags."""
        request = Request(
            model=model,
            language=language,
            lm=lm,
            lexicon=lexicon,
            grammar=grammar,
            hotwords=hotwords,
            names=names,
            profile=profile,
            voices=voices,
            encoder=encoder,
            device=device,
            options=options,
        )
        return cls.from_plan(make_plan(request))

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
