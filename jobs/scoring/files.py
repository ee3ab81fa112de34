"""From a reference and a hypothesis on disk to a report."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.output.summary import run_language
from lvcsr.jobs.scoring.folders import is_corpus, read_folder, read_texts
from lvcsr.jobs.scoring.hints import hints
from lvcsr.jobs.scoring.matching import match_sides
from lvcsr.jobs.scoring.timing import as_stm, by_time
from lvcsr.jobs.scoring.transcripts import Transcripts, read_file
from lvcsr.lattice.lattice import Lattice
from lvcsr.scoring import Report, score
from lvcsr.storage.addresses import File, as_file


def score_files(
    reference: str | File,
    hypothesis: str | Path,
    *,
    normalize: str = "basic",
    language: str | None = None,
    equivalents: Mapping[str, str] | None = None,
    drop_tags: bool = False,
    costs: str = "sclite",
    vocabulary: Iterable[str] | None = None,
    lattices: str | Path | None = None,
    reference_format: str | None = None,
    hypothesis_format: str | None = None,
) -> Report:
    """`lvcsr.scoring.score` for files and folders. A run folder brings its lattices and language.

    The formats are `text`, `trn`, `stm`, `ctm`, `table`, `json`, `lines` and `document`, or None
    to detect. The reference may also be shards, or an address.
    """
    reference, hypothesis = as_file(reference), Path(hypothesis)
    references = _read(reference, reference_format, "", is_hypothesis=False)
    likely = "ctm" if references.format == "stm" else ""
    hypotheses = _read(hypothesis, hypothesis_format, likely, is_hypothesis=True)
    if hypotheses.format in ("table", "stm"):  # their sex is a label, not a recognizer's choice
        hypotheses.segments = {name: x._replace(sex="") for name, x in hypotheses.segments.items()}
    if normalize == "whisper":
        hypotheses.segments = {name: x.as_written() for name, x in hypotheses.segments.items()}
    (references, hypotheses), notes = match_sides((references, hypotheses), (reference, hypothesis))
    references = as_stm(references, hypotheses)
    if references.format == "stm" and hypotheses.format != "stm":
        hypotheses = by_time(references.stm, hypotheses)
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
        drop_tags=drop_tags,
        costs=costs,
        vocabulary=vocabulary,
        lattices=found,
    )
    duplicates = tuple(dict.fromkeys(references.duplicates + hypotheses.duplicates))
    return replace(report, duplicates=duplicates, notes=(*notes, *hints(report, drop_tags)))


def language_of(hypotheses: Iterable[Path], normalize: str) -> str | None:
    """The language that a run folder names, if it is not English and the normalization needs it."""
    if normalize not in ("basic", "spoken", "whisper"):
        return None
    return next((code for code in map(run_language, hypotheses) if code not in (None, "en")), None)


def _read(path: File, kind: str | None, likely: str, is_hypothesis: bool) -> Transcripts:
    if is_corpus(path):
        return read_texts(path)
    if isinstance(path, Path) and path.is_dir():
        return read_folder(path, is_hypothesis)
    return read_file(path, kind, likely, is_hypothesis)


def _read_lattices(
    folder: Path, ids: Collection[str], required: bool = True
) -> Iterator[tuple[str, Lattice]]:
    from lvcsr.jobs.output.names import spellings
    from lvcsr.lattice.slf import read_slf

    count = 0
    for name in ids:
        ends = ".slf", ".slf.gz", ".lat", ".lat.gz"
        paths = (folder / each for end in ends for each in spellings(name, end))
        if path := next(filter(Path.is_file, paths), None):
            count += 1
            yield name, read_slf(path)
    if required and not count:
        example = spellings(next(iter(ids)), ".slf")[-1]
        raise InputError(f"{folder} holds no lattice named after an utterance, such as {example}.")
