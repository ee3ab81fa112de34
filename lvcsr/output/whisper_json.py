"""A transcript as JSON, under Whisper's field names."""

import json
import math
import zlib
from statistics import fmean
from typing import Any

from lvcsr.output.document import Document
from lvcsr.words import Segment, Word

FORMAT_VERSION = 1
_LEAST_PROBABILITY = 1e-4  # confidences are stored to four places, and 0 has no logarithm


def format_json(document: Document) -> str:
    """The document as one line."""
    return json.dumps(as_dict(document), ensure_ascii=False) + "\n"


def as_dict(document: Document) -> dict[str, Any]:
    """As in Whisper's JSON, a text starts with the space before it, so the texts join with none."""
    found = document.segments()
    spaces = iter(document.gaps([word for segment in found for word in segment.words]))
    segments = []
    for number, segment in enumerate(found):
        own = [next(spaces) or " " * document.orthography.spaced for _ in segment.words]
        segments.append(_segment(number, segment, own))
    return {
        "id": document.name,
        "text": "".join(segment["text"] for segment in segments),
        "segments": segments,
        "language": document.language,
        **_known(language_probability=document.language_probability),
        "format_version": FORMAT_VERSION,
    }


def _segment(number: int, segment: Segment, spaces: list[str]) -> dict[str, Any]:
    logprob = fmean(math.log(max(word.confidence, _LEAST_PROBABILITY)) for word in segment.words)
    encoded = segment.text.encode()
    return {
        "id": number,
        "seek": round(segment.start * 100),
        "start": segment.start,
        "end": segment.end,
        "text": spaces[0] + segment.text,
        "tokens": [],
        "temperature": 0.0,
        "avg_logprob": round(logprob, 4),
        "compression_ratio": round(len(encoded) / len(zlib.compress(encoded)), 4),
        "no_speech_prob": 0.0,
        "words": list(map(_word, segment.words, spaces)),
        **_known(speaker=segment.speaker, speaker_confidence=segment.speaker_confidence),
    }


def _word(word: Word, space: str) -> dict[str, Any]:
    return {
        "word": space + word.word,
        "start": word.start,
        "end": word.end,
        "probability": word.confidence,
        **_known(speaker=word.speaker, speaker_confidence=word.speaker_confidence),
    }


def _known(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
