"""Choosing the corrected speech from which one speaker's profile is made."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from lvcsr.aligning.corpus import MIN_CUT_SECONDS, Spoken
from lvcsr.audio import SAMPLE_RATE, read_stretches
from lvcsr.learning.corrections import Correction, Token
from lvcsr.loading import load
from lvcsr.model.folder import ModelFolder
from lvcsr.training.gmm.enrolment import MAX_SECONDS

PAUSE, MARGIN = 0.25, 0.1  # seconds: a pause at which a passage may end, and how much is kept
USUAL_SECONDS, LONGEST_SECONDS = 8.0, 25.0  # of a passage
COMPARED_SECONDS = 120.0  # of speech from all over the corrections, whose voices are compared
OTHER_VOICES = 0.1  # the share of that speech which other voices may have
_UNNAMED = re.compile(r"(speaker|channel)-\d+")  # may be another person in each recording


def named_speakers(corrections: Sequence[Correction]) -> list[str]:
    labels = {token.speaker for correction in corrections for token in correction.revised}
    return sorted(label for label in labels if label)


def are_several(corrections: Sequence[Correction]) -> bool | None:
    """Say whether the labels show several people. None means that they do not tell."""
    names = [label for label in named_speakers(corrections) if not _UNNAMED.fullmatch(label)]
    if len(names) > 1 or any(len(named_speakers([each])) > 1 for each in corrections):
        return True
    is_labelled = all(t.speaker in names for each in corrections for t in each.revised)
    return False if is_labelled else None


def sound_like_several(
    passages: Sequence[Spoken], folder: ModelFolder, encoder: str | None
) -> bool:
    """Tell the voices apart in a sample of the passages, as --speakers auto would."""
    step = max(1, round(seconds_of(passages) / COMPARED_SECONDS))
    pieces = []
    for audio, _ in passages[::step]:
        pieces += read_stretches(audio.audio, [(audio.start, audio.end)], channel=audio.channel)
        pieces.append(np.zeros(SAMPLE_RATE // 2, np.float32))
    recognizer = load(folder.path, encoder=encoder, speakers="auto", passes=1, preset="fast")
    seconds = [each.seconds for each in recognizer.transcribe(np.concatenate(pieces)).speakers]
    return max(seconds, default=0.0) < (1 - OTHER_VOICES) * sum(seconds)


def find_passages(corrections: Sequence[Correction], speaker: str | None) -> list[Spoken]:
    """Return the latest half hour of timed speech, of one speaker or else of all."""
    passages, seconds = [], 0.0
    for correction in filter(lambda each: each.has_audio, reversed(corrections)):
        for run in _runs(correction.revised):
            start, end = run[0].start - MARGIN, run[-1].end + MARGIN
            words = [word for token in run for word in token.words]
            is_wanted = speaker in (None, run[0].speaker) and seconds < MAX_SECONDS
            if is_wanted and words and end - start > MIN_CUT_SECONDS + 2 * MARGIN:
                passages.append((correction.stretch(start, end, run[0].channel), words))
                seconds += end - start
    return passages


def seconds_of(passages: Sequence[Spoken]) -> float:
    return sum((audio.end or 0) - audio.start for audio, _ in passages)


def _runs(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """A long gap also ends a run, since it may hold speech that the user deleted."""
    run: list[Token] = []
    for token in tokens:
        if run:
            pause, seconds = token.start - run[-1].end, token.end - run[0].start
            is_other = (token.speaker, token.channel) != (run[-1].speaker, run[-1].channel)
            is_long = seconds > (USUAL_SECONDS if pause > PAUSE else LONGEST_SECONDS)
            if is_other or is_long or not token.is_timed or not 0 <= pause + 0.01 < 4 * PAUSE:
                yield run
                run = []
        if token.is_timed:
            run.append(token)
    if run:
        yield run
