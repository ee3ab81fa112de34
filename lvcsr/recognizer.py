"""The recognizer: an acoustic model, a language model and settings, put together for use."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.transforms import compile_adaptation
from lvcsr.audio import SAMPLE_RATE, conform
from lvcsr.builders import Networks, build_diarizer, build_passes, build_router
from lvcsr.errors import InputError
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.multilingual.routing import LanguageRouter
from lvcsr.options import Options
from lvcsr.passes import Passes
from lvcsr.plan import Plan, make_plan
from lvcsr.pretrained.sources import DecoderSource
from lvcsr.recording.channels import segment_channels
from lvcsr.recording.grouping import by_channel, in_groups, preview
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.recording.sources import Audio, opened
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.request import Request
from lvcsr.transcript import Transcript

logger = logging.getLogger(__name__)

MAX_UTTERANCE_SECONDS = 120
_DEFAULTS = Options()


class Recognizer:
    """Turns speech into words. Make one with `lvcsr.load`."""

    def __init__(
        self,
        passes: Passes,
        diarizer: Diarizer | None = None,
        plan: Plan | None = None,
        router: LanguageRouter | None = None,
    ) -> None:
        self._passes, self._diarizer, self._plan = passes, diarizer, plan
        self._first_stage = router or passes

    @classmethod
    def from_plan(cls, plan: Plan) -> "Recognizer":
        diarizer = build_diarizer(plan)  # first, since a wrong book of voices is quickly found
        passes = build_passes(plan, networks := Networks())
        return cls(passes, diarizer, plan, build_router(plan, passes, networks))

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
        decoder: DecoderSource | None = None,
        escalate: DecoderSource | None = None,
        escalate_threshold: float | None = None,
        prompt: str | None = None,
        device: str = "cpu",
        options: Options = _DEFAULTS,
    ) -> "Recognizer":
        """Like `lvcsr.load`, which explains the arguments, but with other defaults.

        The model is `en`, which needs no download, and two passes run unless a decoder or a prompt
        is given. `options` holds the settings of the search.
        """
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
            decoder=decoder,
            escalate=escalate,
            escalate_threshold=escalate_threshold,
            prompt=prompt,
            device=device,
            options=options,
        )
        return cls.from_plan(make_plan(request.with_implied_passes()))

    def transcribe(
        self,
        audio: Audio,
        sample_rate: int = SAMPLE_RATE,
        *,
        progress: Callable[[float, float], object] | None = None,
    ) -> Transcript:
        """Transcribe a recording of any length. A long one is cut at pauses.

        Args:
            audio: The path of an audio or video file, such a file opened in binary mode, its
                bytes, or an array of samples: (frames,), (frames, channels) or the reverse.
            sample_rate: The array's samples a second. A file says its own.
            progress: A function that is called with the seconds of audio done and their total.

        Raises:
            AudioError: For a recording that cannot be read.
        """
        channel = self._plan.channel if self._plan else None
        apart = self._passes.options.speakers == "channels"
        with opened(audio, sample_rate, channel, keep_channels=apart) as source:
            # An array has already been reduced to the channel.
            return self._transcribe(source, channel if isinstance(source, Path) else None, progress)

    def _transcribe(
        self,
        source: Path | np.ndarray,
        channel: int | None,
        progress: Callable[[float, float], object] | None,
    ) -> Transcript:
        options = self._passes.options
        cut = segment_channels if options.speakers == "channels" else segment
        segmentation = cut(source, channel)
        for warning in segmentation.warnings:
            logger.warning("%s", warning)
        stretches, total = segmentation.stretches(), float(segmentation.seconds)
        transcripts: list[Transcript] = []
        sides = by_channel(stretches)
        for finished, side in enumerate(sides):
            groups = in_groups(side)
            for group, following in zip_longest(groups, groups[1:]):
                if progress:
                    done = (finished * total + float(group[0].start)) / len(sides)
                    progress(done if transcripts else 0.0, total)
                heard = [each._replace(channel=each.channel or channel) for each in group]
                if following and options.passes == 3:
                    start, _, length, _ = following[0]
                    if more := preview(group[-1].end, start, length):
                        heard.append(
                            heard[-1]._replace(start=start, end=start + more, seconds=more)
                        )
                found = self.transcribe_group(cut_out(source, heard), consecutive=True)
                transcripts += found[: len(group)]
        if progress:
            progress(total, total)
        pieces = list(zip((stretch.start for stretch in stretches), transcripts, strict=True))
        channels = [stretch.channel for stretch in stretches if stretch.channel]
        whole = join_transcripts(pieces, options, self._diarizer, channels)
        for warning in whole.warnings:
            logger.warning("%s", warning)
        return self._labelled(whole, total)

    def transcribe_group(
        self, utterances: Sequence[np.ndarray], *, consecutive: bool = False
    ) -> list[Transcript]:
        """Transcribe utterances of one speaker together. Each helps to adapt to the others.

        Args:
            utterances: Arrays of samples at 16 kHz, each of at most 120 s.
            consecutive: Whether they follow one another in one recording, so that pass 3 reads
                each after the text before it.
        """
        return self._transcribe_arrays(
            utterances, partial(self._first_stage.transcribe, consecutive=consecutive)
        )

    def transcribe_each(self, utterances: Sequence[np.ndarray]) -> list[Transcript]:
        """Transcribe unrelated utterances. Each gets what it would alone, but pass 3 is quicker.

        Args:
            utterances: Arrays of samples at 16 kHz, each of at most 120 s.
        """
        return self._transcribe_arrays(utterances, self._first_stage.transcribe_each)

    def _transcribe_arrays(
        self,
        utterances: Sequence[np.ndarray],
        transcribe: Callable[[Sequence[np.ndarray]], list[Transcript]],
    ) -> list[Transcript]:
        group = [conform(samples, SAMPLE_RATE) for samples in utterances]
        if any(len(samples) > MAX_UTTERANCE_SECONDS * SAMPLE_RATE for samples in group):
            raise InputError(
                f"an utterance is over {MAX_UTTERANCE_SECONDS} s long. Give it to `transcribe`."
            )
        transcripts = transcribe(group) if group else []
        seconds = [len(samples) / SAMPLE_RATE for samples in group]
        return list(map(self._labelled, transcripts, seconds))

    def _labelled(self, transcript: Transcript, seconds: float) -> Transcript:
        language = transcript.language or (self._plan.language if self._plan else None)
        return replace(transcript, language=language, duration=seconds)

    def warm_up(self) -> None:
        """Compile and cache all that a run needs, so that other processes only have to load it."""
        seconds = np.arange(SAMPLE_RATE // 2) / SAMPLE_RATE
        self.transcribe_group([np.sin(3000 * seconds**0.5) * (seconds > 0.2)])
        compile_adaptation()
