"""Results as plain data, which workers return and a run folder stores."""

import base64
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lvcsr.jobs.corpus.shards.members import source_record
from lvcsr.options import Options
from lvcsr.output.document import Layout, OwnCue
from lvcsr.storage.stored import Stored
from lvcsr.transcript import Alternative, Transcript, Turn, Word
from lvcsr.utterance import Utterance
from lvcsr.words import rounded

if TYPE_CHECKING:
    from lvcsr.recording.speakers.diarizer import Diarizer


class Result(NamedTuple):
    """What became of a piece, or of a whole utterance."""

    record: dict[str, Any]  # its line of results.jsonl
    statistics: Mapping[str, float] = {}
    packed_lattice: str = ""
    embeddings: str = ""  # `Transcript.embeddings` in base 64

    @property
    def error(self) -> str | None:
        return self.record.get("error")

    def words(self) -> list[Word]:
        return [_stored_word(word) for word in self.record["words"]]

    def written_words(self) -> list[Word]:
        """The tokens of the written text; none without pass 3."""
        return [_stored_word(word) for word in self.record.get("written_words", ())]

    @property
    def is_written(self) -> bool:
        return bool(self.record.get("written_words"))

    def readable_words(self) -> list[Word]:
        """What a person is shown: the written tokens, or else the spoken words."""
        return self.written_words() or self.words()

    def turns(self) -> tuple[Turn, ...]:
        """Who spoke when, where voices were told apart."""
        return tuple(Turn(**turn) for turn in self.record.get("turns", ()))

    def layout(self) -> Layout | None:
        """The paragraphs and cues of a text that a person wrote or corrected."""
        if (stored := self.record.get("layout")) is None:
            return None
        starts = stored.get("paragraph_starts")
        cues = tuple(OwnCue(**cue) for cue in stored.get("cues", ()))
        return Layout(None if starts is None else tuple(starts), cues)

    def lattice_text(self) -> str:
        """The lattice as HTK SLF."""
        return zlib.decompress(base64.b64decode(self.packed_lattice)).decode()


def failure(utterance_id: str, error: str) -> Result:
    return Result({"id": utterance_id, "error": error})


def layout_record(layout: Layout) -> dict[str, Any]:
    starts = layout.paragraph_starts
    return {
        "paragraph_starts": None if starts is None else list(starts),
        "cues": [cue._asdict() for cue in layout.cues],
    }


def word_record(word: Word) -> dict[str, Any]:
    """A word as results.jsonl holds it."""
    return {name: value for name, value in vars(rounded(word)).items() if value is not None}


def _stored_word(record: dict[str, Any]) -> Word:
    # Version 0.2 stored a word's channel only in its speaker's label.
    if label := re.fullmatch("channel-([0-9]+)", record.get("speaker", "")):
        record = {"channel": int(label[1])} | record
    return Word(**record)


def _rounded(number: float | None, places: int) -> float | None:
    return None if number is None else round(float(number), places)


def success(utterance_id: str, transcript: Transcript, warnings: Sequence[str] = ()) -> Result:
    record: dict[str, Any] = {
        "id": utterance_id,
        "text": transcript.text,
        "gender": transcript.gender,
        "adapted": bool(transcript.adapted),
        "confidence": round(float(transcript.confidence), 4),
        "rejected": bool(transcript.rejected),
        "words": list(map(word_record, transcript.words)),
    }
    if transcript.written is not None:
        record["written"] = transcript.written
        record["written_words"] = list(map(word_record, transcript.written_words))
    facts = {
        "language": transcript.language,
        "language_probability": _rounded(transcript.language_probability, 4),
        "duration": _rounded(transcript.duration, 3),
    }
    record |= {name: value for name, value in facts.items() if value is not None}
    optional: dict[str, list[Any]] = {
        "tags": list(transcript.tags),
        "names": list(transcript.names),
        "alternatives": [asdict(entry) for entry in transcript.alternatives],
        "speakers": [
            {name: value for name, value in asdict(speaker).items() if value != ""}
            for speaker in transcript.speakers
        ],
        "turns": [asdict(turn) for turn in transcript.turns],
        "warnings": list(dict.fromkeys([*warnings, *transcript.warnings])),
    }
    record |= {name: values for name, values in optional.items() if values}
    statistics = {name: float(value) for name, value in transcript.statistics.items()}
    embeddings = base64.b64encode(transcript.embeddings).decode()
    if transcript.lattice is None:
        return Result(record, statistics, embeddings=embeddings)
    from lvcsr.lattice.slf import format_slf

    packed = zlib.compress(format_slf(transcript.lattice, utterance_id).encode(), 1)
    return Result(record, statistics, base64.b64encode(packed).decode(), embeddings)


def labelled(result: Result, utterance: Utterance) -> Result:
    """The result with what its input says: the speaker, the place of its audio, other columns."""
    labels: dict[str, Any] = {"speaker": utterance.speaker} if utterance.speaker else {}
    if isinstance(utterance.audio, Path):  # times count from the start of `audio`
        labels["recording_audio" if utterance.start else "audio"] = str(utterance.audio)
    elif isinstance(utterance.audio, Stored):
        labels["source"] = source_record(utterance.audio)
        labels |= {"offset": utterance.start} if utterance.start else {}
    if utterance.recording:
        labels |= {"recording": utterance.recording, "offset": utterance.start}
    if utterance.channel:
        labels["channel"] = utterance.channel
    own = {"columns": utterance.columns} if utterance.columns else {}
    return result._replace(record=result.record | (own if result.error else labels | own))


def with_audio_named(result: Result, path: str, name: str) -> Result:
    """The result with `name` in its messages, for a temporary `path` that the user never saw."""
    record = dict(result.record)
    if result.error:
        record["error"] = result.error.replace(path, name)
    if "warnings" in record:
        record["warnings"] = [warning.replace(path, name) for warning in record["warnings"]]
    return result._replace(record=record)


def join_results(
    utterance_id: str,
    pieces: Iterable[tuple[float, Result]],
    warnings: Sequence[str],
    options: Options,
    diarizer: "Diarizer | None" = None,
    channels: Sequence[int] = (),
) -> Result:
    """The result of a long recording, from those of its pieces and the times they start at."""
    from lvcsr.recording.joining import join_transcripts

    parts = []
    for start, piece in pieces:
        if piece.error:
            return failure(utterance_id, piece.error)
        parts.append((start, _transcript(piece)))
    whole = join_transcripts(parts, options, diarizer, channels)
    del parts  # ten hours are 100,000 words, and the record is another copy of them
    return success(utterance_id, whole, warnings)


def _transcript(result: Result) -> Transcript:
    from lvcsr.lattice.slf import parse_slf

    record, lattice = result.record, None
    if result.packed_lattice:
        _, lattice = parse_slf(result.lattice_text().split("\n"), record["id"])
    return Transcript(
        **{name: record[name] for name in ("text", "gender", "adapted", "confidence", "rejected")},
        words=tuple(result.words()),
        written=record.get("written"),
        written_words=tuple(result.written_words()),
        language=record.get("language"),
        language_probability=record.get("language_probability"),
        duration=record.get("duration"),
        warnings=tuple(record.get("warnings", ())),
        tags=tuple(record.get("tags", ())),
        names=tuple(record.get("names", ())),
        alternatives=tuple(Alternative(**entry) for entry in record.get("alternatives", ())),
        lattice=lattice,
        embeddings=base64.b64decode(result.embeddings),
        statistics=result.statistics,
    )
