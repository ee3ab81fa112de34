"""A result's next version: with a person's text, or with other names for its speakers."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lvcsr.aligning.timing import TimedText
from lvcsr.jobs.output.alignments import text_fields
from lvcsr.jobs.output.results import Result, word_record
from lvcsr.words import Word

_SAME_VOICE = 0.9  # a speaker who keeps this share of another's words is that one, renamed


def corrected(result: Result, text: TimedText, language: str | None) -> Result:
    """The result with a person's text in place of its own."""
    record: dict[str, Any] = result.record | text_fields(text, language) | {"revised": "text"}
    moves = _moves(result.readable_words(), text.written_words)
    names = {old: counts.most_common(1)[0][0] for old, counts in moves.items()}
    same = {old: new for old, new in names.items() if _share(moves[old], new) >= _SAME_VOICE}
    turns = record.pop("turns", ())  # without them, the turns are made from the words
    is_renaming = all(len(counts) == 1 for counts in moves.values())
    if turns and is_renaming and all(turn["speaker"] in names for turn in turns):
        record["turns"] = _renamed_turns(turns, names)
    return _with_speakers(record, same)


def renamed(result: Result, names: Mapping[str, str]) -> Result:
    """The result with new names for some speakers, which are given by their old ones."""

    def records(words: Sequence[Word]) -> list[dict[str, Any]]:
        new = (names.get(word.speaker or "", word.speaker) for word in words)
        return [word_record(replace(w, speaker=name)) for w, name in zip(words, new, strict=True)]

    record: dict[str, Any] = result.record | {"words": records(result.words())}
    record.setdefault("revised", "speakers")
    if "written_words" in record:
        record["written_words"] = records(result.written_words())
    if "turns" in record:
        record["turns"] = _renamed_turns(record["turns"], names)
    if record.get("speaker") in names:
        record["speaker"] = names[record["speaker"]]
    return _with_speakers(record, {name: name for name in speakers_of(result)} | dict(names))


def speakers_of(result: Result) -> set[str]:
    """The names that the words have, and the one that the corpus gives."""
    record = result.record
    labelled = [record, *record.get("words", ()), *record.get("written_words", ())]
    return {each["speaker"] for each in labelled if each.get("speaker")}


def _moves(before: Sequence[Word], after: Sequence[Word]) -> dict[str, Counter[str]]:
    """For each earlier speaker, how many of their unchanged words each speaker now has."""
    earlier = {(word.start, word.end, word.channel): word.speaker for word in before}
    moves: dict[str, Counter[str]] = defaultdict(Counter)
    for word in after:
        if word.speaker and (old := earlier.get((word.start, word.end, word.channel))):
            moves[old][word.speaker] += 1
    return moves


def _share(counts: Counter[str], name: str) -> float:
    return counts[name] / counts.total()


def _renamed_turns(turns: Sequence[dict[str, Any]], names: Mapping[str, str]) -> list[Any]:
    return [turn | {"speaker": names.get(turn["speaker"], turn["speaker"])} for turn in turns]


def _with_speakers(record: dict[str, Any], names: Mapping[str, str]) -> Result:
    """List the words' speakers anew. One that `names` leads to keeps what was known of them."""
    known: dict[str, dict[str, Any]] = {}
    for entry in sorted(record.pop("speakers", ()), key=lambda entry: entry["seconds"]):
        if entry["name"] in names:
            known[names[entry["name"]]] = entry
    seconds: dict[str, float] = defaultdict(float)
    for word in Result(record).words():
        if word.speaker:
            seconds[word.speaker] += word.end - word.start
    listed = [
        known.get(name, {"name": name, "gender": None}) | {"name": name, "seconds": round(own, 2)}
        for name, own in seconds.items()
    ]
    return Result(record | ({"speakers": listed} if listed else {}))
