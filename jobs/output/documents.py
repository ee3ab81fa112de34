"""A transcript as plain paragraphs, and as JSON under Whisper's field names."""

import json
import math
import zlib
from statistics import fmean
from typing import Any

from lvcsr.jobs.output.passages import Words, one_line, paragraphs, sentences, text_of, turns
from lvcsr.transcript import Word

FORMAT_VERSION = 1
_LEAST_PROBABILITY = 1e-4  # confidences are stored to four places, and 0 has no logarithm


def format_txt(words: Words, is_written: bool) -> str:
    """A paragraph to a line, with empty lines between. A turn starts with its speaker's name."""
    lines = []
    for turn in turns(words):
        name = one_line(turn[0].speaker or "")
        first, *rest = map(text_of, paragraphs(turn, is_written))
        lines += [f"{name}: {first}" if name else first, *rest]
    return "\n".join(f"{line}\n" for line in lines)


def format_json(utterance_id: str, words: Words, is_written: bool, language: str | None) -> str:
    """One line. As in Whisper's, each text starts with a space, so that they join with none."""
    found = [sentence for turn in turns(words) for sentence in sentences(turn, is_written)]
    found.sort(key=lambda sentence: sentence[0].start)
    segments = [_segment(number, sentence) for number, sentence in enumerate(found)]
    document = {
        "id": utterance_id,
        "text": "".join(segment["text"] for segment in segments),
        "segments": segments,
        "language": language,
        "format_version": FORMAT_VERSION,
    }
    return json.dumps(document, ensure_ascii=False) + "\n"


def _segment(number: int, words: Words) -> dict[str, Any]:
    text = text_of(words)
    logprob = fmean(math.log(max(word.confidence, _LEAST_PROBABILITY)) for word in words)
    return {
        "id": number,
        "seek": round(words[0].start * 100),
        "start": words[0].start,
        "end": words[-1].end,
        "text": f" {text}",
        "tokens": [],
        "temperature": 0.0,
        "avg_logprob": round(logprob, 4),
        "compression_ratio": round(len(text.encode()) / len(zlib.compress(text.encode())), 4),
        "no_speech_prob": 0.0,
        "words": list(map(_word, words)),
        **_speaker(words[0]),
    }


def _word(word: Word) -> dict[str, Any]:
    timed = {"word": f" {word.word}", "start": word.start, "end": word.end}
    return {**timed, "probability": word.confidence, **_speaker(word)}


def _speaker(word: Word) -> dict[str, str]:
    return {} if word.speaker is None else {"speaker": word.speaker}
