"""From a reference and a hypothesis on disk to a report."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.output.summary import run_language
from lvcsr.jobs.scoring.sclite import cut_by_time
from lvcsr.jobs.scoring.transcripts import Transcripts, read_transcripts
from lvcsr.lattice.lattice import Lattice
from lvcsr.scoring import Report, score
from lvcsr.scoring.markup import Segment
from lvcsr.scoring.pairing import id_key, no_common_id, pair_ids
from lvcsr.textfiles import display_name


def score_files(
    reference: str | Path,
    hypothesis: str | Path,
    *,
    normalize: str = "basic",
    language: str | None = None,
    equivalents: Mapping[str, str] | None = None,
    costs: str = "sclite",
    vocabulary: Iterable[str] | None = None,
    lattices: str | Path | None = None,
    reference_format: str | None = None,
    hypothesis_format: str | None = None,
) -> Report:
    """`lvcsr.scoring.score` for files and folders. A run folder brings its lattices and language.

    The formats are `text`, `trn`, `stm`, `ctm`, `table`, `json` and `lines`, or None to detect.
    """
    reference, hypothesis = Path(reference), Path(hypothesis)
    references = read_transcripts(reference, reference_format)
    hypotheses = read_transcripts(
        hypothesis, hypothesis_format, "ctm" if references.format == "stm" else ""
    )
    if hypotheses.format in ("table", "stm"):  # their sex is a label, not a recognizer's choice
        hypotheses.segments = {name: x._replace(sex="") for name, x in hypotheses.segments.items()}
    if normalize == "whisper":
        hypotheses.segments = {name: x.as_written() for name, x in hypotheses.segments.items()}
    if references.format == hypotheses.format == "lines":
        _match_lines(references, hypotheses, reference, hypothesis)
    elif references.format == "stm" and hypotheses.format != "stm":
        hypotheses = _by_time(references, hypotheses)
    elif (references.format == "trn") != (hypotheses.format == "trn"):
        references, hypotheses = (
            _reconsider(references, hypotheses, reference),
            _reconsider(hypotheses, references, hypothesis),
        )
    if lattices is None and (hypothesis / "lattices").is_dir():
        found = _read_lattices(hypothesis / "lattices", hypotheses.segments, required=False)
    else:
        found = _read_lattices(Path(lattices), hypotheses.segments) if lattices else iter(())
    report = score(
        references.segments,
        hypotheses.segments,
        normalize=normalize,
        language=language or language_of([hypothesis], normalize),
        equivalents=equivalents,
        costs=costs,
        vocabulary=vocabulary,
        lattices=found,
    )
    return replace(
        report, duplicates=tuple(dict.fromkeys(references.duplicates + hypotheses.duplicates))
    )


def language_of(hypotheses: Iterable[Path], normalize: str) -> str | None:
    """The language that a run folder names, if it is not English and the normalization needs it."""
    if normalize not in ("basic", "spoken", "whisper"):
        return None
    return next((code for code in map(run_language, hypotheses) if code not in (None, "en")), None)


def _match_lines(
    references: Transcripts, hypotheses: Transcripts, reference: Path, hypothesis: Path
) -> None:
    """Drop the empty lines that one file has past the other's end; refuse any other difference."""
    for longer, shorter in (
        (references.segments, hypotheses.segments),
        (hypotheses.segments, references.segments),
    ):
        while len(longer) > len(shorter) and not str(longer[str(len(longer))].text).strip():
            longer.popitem()
    if len(references.segments) != len(hypotheses.segments):
        raise InputError(
            f"{display_name(reference)} has {len(references.segments):,} lines and "
            f"{display_name(hypothesis)} has {len(hypotheses.segments):,}. With --no-ids they pair "
            "line by line: keep an empty line for an utterance with no words."
        )


def _by_time(references: Transcripts, hypotheses: Transcripts) -> Transcripts:
    """Share out a CTM's words, or the timed words of results, among an STM's segments."""
    channels = hypotheses.channels
    if hypotheses.format == "json":
        sides = {id_key(line.channel[0]): line.channel[1] for line in references.stm}
        channels = {
            (name, sides.get(id_key(name), "1")): segment.text or []  # type: ignore[misc]
            for name, segment in hypotheses.segments.items()
            if not segment.text or not isinstance(segment.text, str)
        }
    if not channels:
        return hypotheses
    words, unused = cut_by_time(references.stm, channels)
    if not words:
        raise no_common_id(
            [" ".join(x.channel) for x in references.stm], list(map(" ".join, unused))
        )
    recordings = {id_key(name): segment for name, segment in hypotheses.segments.items()}
    result = Transcripts(hypotheses.format, duplicates=hypotheses.duplicates)
    for line in references.stm:
        if line.id in words:
            whole = recordings.get(id_key(line.channel[0]), Segment(""))
            result.add([(line.id, whole._replace(text=words[line.id]))])
    return result.add((" ".join(channel), Segment(channels[channel])) for channel in unused)


def _reconsider(side: Transcripts, other: Transcripts, path: Path) -> Transcripts:
    """`first hello (uh)` looks like trn, but is `id words` if the other side has a `first`."""
    if side.format != "trn" or not path.is_file() or pair_ids(side.segments, other.segments):
        return side
    as_text = read_transcripts(path, "text")
    return (
        as_text
        if 2 * len(pair_ids(as_text.segments, other.segments)) > len(side.segments)
        else side
    )


def _read_lattices(
    folder: Path, ids: Collection[str], required: bool = True
) -> Iterator[tuple[str, Lattice]]:
    from lvcsr.jobs.output.writers import file_name
    from lvcsr.lattice.slf import read_slf

    count = 0
    for name in ids:
        paths = (folder / file_name(name, end) for end in (".slf", ".slf.gz", ".lat", ".lat.gz"))
        if path := next(filter(Path.is_file, paths), None):
            count += 1
            yield name, read_slf(path)
    if required and not count:
        example = file_name(next(iter(ids)), ".slf")
        raise InputError(f"{folder} holds no lattice named after an utterance, such as {example}.")
