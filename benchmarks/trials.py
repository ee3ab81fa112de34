"""Recognizing a corpus in this process under any tuning: what the accuracy benchmarks share."""

import json
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from lvcsr import Options, Recognizer, Transcript
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.folder import DESCRIPTION, find_model
from lvcsr.recording.grouping import even_shares
from lvcsr.scoring import Report, compare, score
from lvcsr.utterance import Utterance

_SCRATCH = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Trial:
    report: Report
    transcripts: dict[str, Transcript]
    real_time: float  # CPU seconds for each second of audio, without loading and reading

    def against(self, base: "Trial") -> str:
        """The difference in word error, with its paired 95% interval."""
        change = compare(base.report, self.report)
        return (
            f"{change.difference:+.2f} ({change.interval.low:+.2f} to {change.interval.high:+.2f})"
        )


@cache
def recordings(corpus: str, every: int = 1) -> list[tuple[Utterance, np.ndarray]]:
    """Each utterance, with its text as it is spoken, and its samples."""
    utterances = sorted(read_corpus(corpus), key=lambda utterance: utterance.id)[::every]
    spoken = [replace(each, text=" ".join(spoken_words(each.text))) for each in utterances]
    return [(each, read_audio(each.audio, start=each.start, end=each.end)) for each in spoken]


def retuned(model: str, preset: str, values: dict[str, object]) -> Path:
    """A temporary model folder that differs only in these values of one preset, or in `rules`."""
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    for path in find_model(model).iterdir():
        if path.name != DESCRIPTION:
            (folder / path.name).symlink_to(path.absolute())
    description = json.loads((find_model(model) / DESCRIPTION).read_text())
    for name, value in values.items():
        (description if name == "rules" else description["presets"][preset])[name] = value
    (folder / DESCRIPTION).write_text(json.dumps(description))
    return folder


def trial(
    corpus: str,
    model: str = "en",
    *,
    every: int = 1,
    options: Options = Options(),  # noqa: B008 (it is frozen)
    **tuning: object,
) -> Trial:
    """`tuning` replaces values of the model's preset."""
    recognizer = Recognizer.load(retuned(model, options.preset, tuning), options=options)
    recognizer.warm_up()
    by_speaker = defaultdict(list)
    for utterance, samples in recordings(corpus, every):
        speaker = utterance.speaker or (utterance.id,)
        by_speaker[speaker].append((utterance.id, samples))
    transcripts, seconds = {}, 0.0
    started = time.process_time()
    for own in by_speaker.values():
        lengths = [len(samples) / SAMPLE_RATE for _, samples in own]
        seconds += sum(lengths)
        for share in even_shares(lengths):
            ids, group = zip(*own[share], strict=True)
            transcripts.update(zip(ids, recognizer.transcribe_group(group), strict=True))
    real_time = (time.process_time() - started) / seconds
    references = {utterance.id: utterance for utterance, _ in recordings(corpus, every)}
    return Trial(score(references, transcripts, normalize="case"), transcripts, real_time)
