"""Brings the two sides to the same units: utterances by id, lines, or whole documents."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from lvcsr.errors import InputError
from lvcsr.jobs.scoring.transcripts import Transcripts, as_document, document_name, read_file
from lvcsr.scoring.markup import Segment, join_turns, plain_text
from lvcsr.scoring.pairing import id_key, no_common_id, pair_ids
from lvcsr.storage.addresses import File
from lvcsr.textfiles import display_name, read_lines

Sides = tuple[Transcripts, Transcripts]  # the reference, then the hypothesis
Paths = tuple[File, File]

_REMEDY = (
    "Pair the lines in order with --no-ids, score each file as a whole with --ref-format "
    "document, or pair them by their first words with --ref-format text"
)
_SAMPLE_LINES = 1000
# No word looks so, nor a time of day or a speaker's label.
_ID = re.compile(r"(?!\W?\d+:\d)[^\s\d_/%]{0,99}+[\d_/%]\S{0,999}(?<![:,?!])")
_SENTENCE = re.compile(r"\W{0,3}([^\W\d_]++)(?:[,.?!:'’]| ++([^\W\d_]).*[,.?!])")
# Words that open sentences, in the bundled languages, and that nobody calls a recording.
_OPENERS = frozenset(
    "and but he it she so that the there they this we what when you "  # noqa: SIM905
    "ce elle et il ils je la le les mais nous une vous".split()
)


def match_sides(sides: Sides, paths: Paths) -> tuple[Sides, list[str]]:
    """The sides under the same ids, and notes on what was assumed."""
    if sides[0].format == sides[1].format == "lines":
        _match_lines(sides, paths)
        return sides, []
    if (sides[0].format == "trn") != (sides[1].format == "trn"):
        sides = _reconsider(*sides, paths[0]), _reconsider(sides[1], sides[0], paths[1])
    notes = []
    if sides[0].lines is not None and sides[1].lines is not None:
        if not _have_ids(sides, paths):
            sides = _whole(sides[0], paths[0]), _whole(sides[1], paths[1])
            notes.append("the lines have no ids: each file is scored as one document")
        elif not _looks_like_ids(sides[0]) and any(map(str.istitle, _long_ids(sides[0]))):
            notes.append("each line's first word is taken for its id: if it is not, use --no-ids")
    else:
        sides = _settle(*sides, paths[0]), _settle(sides[1], sides[0], paths[1])
    sides = _join_parts(sides)
    hypotheses = _name_documents(sides[1], sides[0])
    return (_name_documents(sides[0], hypotheses), hypotheses), notes


def _match_lines(sides: Sides, paths: Paths) -> None:
    """Drop the empty lines that one file has past the other's end; refuse any other difference."""
    reference, hypothesis = (side.segments for side in sides)
    for longer, shorter in (reference, hypothesis), (hypothesis, reference):
        while len(longer) > len(shorter) and not str(longer[str(len(longer))].text).strip():
            longer.popitem()
    if len(reference) != len(hypothesis):
        raise InputError(
            f"{display_name(paths[0])} has {len(reference):,} lines and "
            f"{display_name(paths[1])} has {len(hypothesis):,}. With --no-ids they pair line by "
            "line: keep an empty line for an utterance with no words, or score each file as a "
            "whole with --ref-format document in its place."
        )


def _reconsider(side: Transcripts, other: Transcripts, path: File) -> Transcripts:
    """`first hello (uh)` looks like trn, but is `id words` if the other side has a `first`."""
    if side.format != "trn" or not path.is_file() or pair_ids(side.segments, other.segments):
        return side
    as_text = read_file(path, "text")
    if other.format in ("document", "documents") or _looks_like_prose(other):
        if path.suffix.lower() == ".trn" or _looks_like_ids(side):
            return side
        return as_document(read_lines(path), path)  # its lines end in asides
    if 2 * len(pair_ids(as_text.segments, other.segments)) > len(side.segments):
        return as_text
    return side


def _have_ids(sides: Sides, paths: Paths) -> bool:
    """Whether the first words of two plain files are ids. A doubt is an error."""
    if all(_looks_like_ids(side) for side in sides if side.segments):
        return True
    reference, hypothesis = (side.segments for side in sides)
    shared = len(pair_ids(reference, hypothesis))
    is_unique = not any(side.duplicates for side in sides)
    is_mostly_shared = 2 * shared > min(len(reference), len(hypothesis))
    if any(_looks_like_ids(side) and len(side.segments) > 1 for side in sides):
        if is_unique and is_mostly_shared:
            return True
    elif any(map(_looks_like_prose, sides)):
        return False
    elif is_unique and is_mostly_shared:
        return True
    elif any(map(_starts_with_words, sides)):
        return False
    if not shared:
        raise no_common_id(reference, hypothesis, _REMEDY)
    raise InputError(
        f"cannot tell whether the lines of {display_name(paths[0])} and {display_name(paths[1])} "
        f"start with ids: their first words {'differ' if is_unique else 'repeat'}. {_REMEDY}."
    )


def _first_words(side: Transcripts) -> list[str]:
    return [*side.segments, *side.duplicates]


def _long_ids(side: Transcripts) -> Iterable[str]:
    return (name for name in side.segments if len(name) > 1)


def _looks_like_ids(side: Transcripts) -> bool:
    """Such as `ann-1` or `utt_a`. A few may repeat: the report lists them."""
    ids = sum(bool(_ID.fullmatch(name)) for name in side.segments)
    if not any(segment.text for segment in side.segments.values()):  # maybe lines of Chinese
        ids = sum(bool(name.isascii() and _ID.fullmatch(name)) for name in side.segments)
    return 2 * ids > len(side.segments) >= len(side.duplicates)


def _looks_like_prose(side: Transcripts) -> bool:
    """Whether a quarter of the lines open as a sentence does."""
    lines = [line.strip() for line in side.lines or () if line.strip()][:_SAMPLE_LINES]
    return bool(lines) and 4 * sum(map(_opens_a_sentence, lines)) >= len(lines)


def _opens_a_sentence(line: str) -> bool:
    first = line.split(None, 1)[0]
    if first.lower() in _OPENERS or first[-1] in ",。！？，":
        return True
    found = _SENTENCE.match(line[:1000])
    if not found or not found[1].istitle() or _ID.fullmatch(first):
        return False
    return found[2] is None or found[2].islower() and (len(found[1]) > 1 or found[1] == "I")


def _starts_with_words(side: Transcripts) -> bool:
    """Weaker signs, in any language: first words recur inside lines, or are the whole line."""
    inner = {word for x in side.segments.values() for word in plain_text(x.text).lower().split()}
    first = _first_words(side)
    recurring = sum(name.lower() in inner for name in first)
    return bool(first) and (not inner or 4 * recurring >= len(first) > 1)


def _settle(side: Transcripts, other: Transcripts, path: File) -> Transcripts:
    """A plain file has ids if the other side knows them, and is a document if it can be one."""
    if side.format == "lines":
        return as_document((str(x.text) for x in side.segments.values()), path)
    if side.lines is None:
        return side
    if other.format == "document":
        is_its_line = len(_first_words(side)) == 1 and pair_ids(side.segments, other.segments)
        return side if is_its_line else _whole(side, path)
    recordings = {segment.recording or name for name, segment in other.segments.items()}
    if pair_ids(side.segments, {*recordings, *other.segments}):
        return side
    is_named = pair_ids([document_name(path)], recordings)
    is_alone = len(recordings) == 1 and not _looks_like_ids(side)
    if is_alone and len(_first_words(side)) == 1:  # which may as well be a line under another id
        is_alone = _looks_like_prose(side) or _opens_alike(side, other)
    return _whole(side, path) if is_named or is_alone else side


def _opens_alike(side: Transcripts, other: Transcripts) -> bool:
    """Whether a file's first word is among the other side's first few."""
    opening = next((plain_text(x.text) for x in other.segments.values()), "")
    return _first_words(side)[0].casefold() in re.findall(r"[\w']+", opening[:50].casefold())


def _whole(side: Transcripts, path: File) -> Transcripts:
    return as_document(side.lines or (), path)


def _name_documents(side: Transcripts, other: Transcripts) -> Transcripts:
    """Documents under the other side's names: `en/talk.mp3.txt` is `talk`, if nothing else is."""
    if side.format not in ("document", "documents"):
        return side
    names = other.segments.keys()
    if side.format == "document" and len(names) == 1:
        return Transcripts("document", dict(zip(names, side.segments.values(), strict=True)))
    paired = pair_ids(side.segments, names)
    free = {id_key(name): name for name in set(names).difference(paired.values())}
    wanted = {
        name: next((free[key] for key in _shorter_names(name) if key in free), name)
        for name in side.segments
        if name not in paired
    }
    claims = Counter(wanted.values())
    renamed = {name: new for name, new in wanted.items() if claims[new] == 1}
    return Transcripts(side.format, {renamed.get(k, k): v for k, v in side.segments.items()})


def _shorter_names(name: str) -> Iterable[str]:
    parts = id_key(name).split("/")
    for first in range(len(parts)):
        yield (tail := "/".join(parts[first:]))
        yield tail.rpartition(".")[0]


def _join_parts(sides: Sides) -> Sides:
    """Against documents, which have no times, the parts of each recording are one document."""
    first, second = (
        _by_recording(side)
        if other.format in ("document", "documents")
        and any(segment.recording for segment in side.segments.values())
        and not pair_ids(side.segments, other.segments)
        else side
        for side, other in (sides, sides[::-1])
    )
    return first, second


def _by_recording(side: Transcripts) -> Transcripts:
    turns = defaultdict(list)
    for name, segment in sorted(side.segments.items(), key=lambda entry: entry[1].start):
        turns[segment.recording or name].append((segment.speaker, segment.text))
    documents = {name: Segment(join_turns(each)) for name, each in turns.items()}
    return Transcripts("documents", documents, side.duplicates)
