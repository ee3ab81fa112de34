"""Aligning many recordings, in tasks that can run anywhere, and cutting them into utterances."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.manuscript import Readings, vocabulary_of
from lvcsr.aligning.result import AlignedText
from lvcsr.errors import InputError
from lvcsr.utterance import Utterance

TASK_WORDS = 5000  # about half an hour, so that loading the model counts for little
MIN_CUT_SECONDS = 0.7  # a shorter passage matches by chance too often to learn from

Spoken = tuple[Utterance, list[str]]  # an utterance and its normalized words
Written = tuple[Utterance, list[Readings]]  # an utterance and the readings of its tokens
Outcome = AlignedText | str  # or why there is none
Known = TypeVar("Known", Spoken, Written)


def in_tasks(corpus: Sequence[Known]) -> list[list[Known]]:
    tasks: list[list[Known]] = []
    words = TASK_WORDS
    for spoken in corpus:
        if words >= TASK_WORDS:
            tasks.append([])
            words = 0
        tasks[-1].append(spoken)
        words += len(spoken[1])
    return tasks


def align_task(make_aligner: Callable[[set[str]], Aligner], task: list[Spoken]) -> list[Outcome]:
    aligner = make_aligner({word for _, words in task for word in words})
    return [align_one(aligner, spoken) for spoken in task]


def align_one(aligner: Aligner, spoken: Spoken) -> Outcome:
    try:
        return aligner.align(*spoken)
    except InputError as error:
        return str(error)


def align_written_task(
    make_aligner: Callable[[set[str]], Aligner], task: list[Written]
) -> list[Outcome]:
    """Like `align_task`, with the audio choosing among each token's readings."""
    aligner = make_aligner({word for _, tokens in task for word in vocabulary_of(tokens)})
    outcomes: list[Outcome] = []
    for utterance, tokens in task:
        try:
            outcomes.append(aligner.align_readings(utterance, tokens))
        except InputError as error:
            outcomes.append(str(error))
    return outcomes


def cut(utterance: Utterance, aligned: AlignedText) -> Iterator[Spoken]:
    """An utterance for each passage that is worth learning from."""
    for passage in aligned.passages:
        speech = passage.words[-1].end - passage.words[0].start
        if speech >= MIN_CUT_SECONDS or len(passage.words) == len(aligned.text):
            start, end = max(round(passage.start, 2), utterance.start), round(passage.end, 2)
            name, speaker = f"{utterance.id}-{round(start * 1000):08d}", utterance.speaker
            piece = replace(utterance, id=name, text=passage.text, start=start, end=end)
            yield replace(piece, speaker=speaker or utterance.id), passage.text.split()
