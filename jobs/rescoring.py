"""Saved lattices as the inputs of a run: finding them, rescoring them, writing results."""

import json
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.cluster.sizing import default_workers
from lvcsr.jobs.corpus.folders import find_files
from lvcsr.jobs.corpus.ids import file_ids
from lvcsr.jobs.output.destinations import FolderOutput, Output, PrintedOutput
from lvcsr.jobs.output.names import spellings
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import Result, failure, success
from lvcsr.jobs.output.summary import Summary, Totals, run_language
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.folder import open_run_folder
from lvcsr.jobs.run.groups import Stamp, stamp_of
from lvcsr.lattice.chain import split_sentences
from lvcsr.lattice.confidence import transcript_of
from lvcsr.lattice.lattice import Lattice
from lvcsr.lattice.rescoring import model_spelling, rescore
from lvcsr.lattice.slf import read_named_slf
from lvcsr.lm.query import NgramScorer, open_scorer
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options
from lvcsr.recording.joining import join_transcripts
from lvcsr.textfiles import read_lines
from lvcsr.transcript import Transcript

_COMPRESSED = (".gz", ".bz2", ".xz")
_LATTICE_NAME = re.compile(r"(?i)\.(slf|lat|htk)(\.(gz|bz2|xz))?$")
_KEPT_FACTS = (
    "speaker",
    "audio",
    "recording",
    "recording_audio",
    "offset",
    "channel",
    "gender",
    "adapted",
    "warnings",
)
_CLUSTER_BYTES = 20 << 20  # less is done before workers have started and loaded the model


class Saved(NamedTuple):
    """A lattice, with its line of results.jsonl if it is from a run."""

    id: str
    path: Path
    record: dict | None = None


def find_lattices(inputs: Sequence[Path]) -> list[Saved]:
    """The lattices of run folders, other folders and files, in the order given."""
    found: dict[Path, Saved] = {}
    for path in (path.absolute() for path in inputs):
        if (path / "results.jsonl").is_file():
            entries = list(_of_run(path))
        elif path.is_dir():
            files = find_files(path, (".slf", ".lat", ".htk", *_COMPRESSED))
            entries = [Saved("", file) for file in files if _LATTICE_NAME.search(file.name)]
        else:
            entries = [Saved("", path)]
        found |= {entry.path: entry for entry in entries}
    if not found:
        raise InputError("no lattices found. Give a run folder, SLF files, or folders of them.")
    plain = {path: _uncompressed(path) for path, entry in found.items() if not entry.id}
    names = file_ids(plain.values())
    by_id: dict[str, Saved] = {}
    for path, entry in found.items():
        name = entry.id or names[plain[path]]
        if name in by_id:
            raise InputError(f"{by_id[name].path} and {path} are both {name}. Rescore them apart.")
        by_id[name] = entry._replace(id=name)
    return list(by_id.values())


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


def _of_run(folder: Path) -> Iterator[Saved]:
    if not (folder / "lattices").is_dir():
        raise InputError(f"{folder} holds no lattices. Transcribe with --lattices.")
    for number, line in enumerate(read_lines(folder / "results.jsonl"), 1):
        try:
            record = json.loads(line)
            marked, path = (folder / "lattices" / n for n in spellings(record["id"], ".slf"))
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{folder / 'results.jsonl'}, line {number} is damaged. Finish that run first."
            ) from None
        paths = (p.with_name(p.name + end) for p in (marked, path) for end in ("", *_COMPRESSED))
        kept = {name: record[name] for name in (*_KEPT_FACTS, "text", "error") if name in record}
        yield Saved(record["id"], next(filter(os.path.exists, paths), path), kept)


@lru_cache(maxsize=1)
def _scorer(path: Path, stamp: Stamp) -> NgramScorer:
    """A process loads the model once, and again only if its file has changed."""
    return open_scorer(path)


@dataclass(frozen=True)
class Rescorer:
    """Gives a lattice's result and its seconds of audio. It can be sent to a worker."""

    lm: Path | None
    options: Options

    def settings(self) -> dict[str, Any]:
        weights = {name: getattr(self.options, name) for name in ("lm_weight", "word_penalty")}
        return {"command": "rescore", "lm": self.lm and str(self.lm), **weights}

    def __call__(self, saved: Saved) -> tuple[Result, float]:
        scorer = _scorer(self.lm, stamp_of(self.lm)) if self.lm else None
        before = saved.record or {}
        if "error" in before:
            return failure(saved.id, before["error"]), 0.0
        if before.get("text") == "" and not saved.path.exists():  # silence is never searched
            result, seconds = success(saved.id, Transcript(text="")), 0.0
        else:
            try:
                result, seconds = self._rescore(saved, scorer)
            except InputError as error:
                return failure(saved.id, str(error)), 0.0
        result.record.update({name: before[name] for name in _KEPT_FACTS if name in before})
        return result, seconds

    def _rescore(self, saved: Saved, scorer: NgramScorer | None) -> tuple[Result, float]:
        named, lattice = read_named_slf(saved.path)
        if self.options.lm_weight is not None:
            lattice = replace(lattice, lm_weight=self.options.lm_weight)
        elif lattice.lm_weight <= 0:
            raise InputError(f"{saved.path} has lmscale={lattice.lm_weight:g}. Give --lm-weight.")
        if self.options.word_penalty is not None:
            lattice = replace(lattice, word_penalty=self.options.word_penalty)
        statistics = {"rescoring.arcs_read": len(lattice.word)}
        if scorer:
            lattice = rescore(lattice, scorer)
        transcript = self._transcript(lattice)
        statistics["rescoring.arcs_rescored"] = len(lattice.word)
        if scorer:
            spelt = (model_spelling(word.word, scorer) for word in transcript.words)
            statistics["rescoring.unknown_words"] = sum(not scorer.knows(s) for s in spelt)
        # A file of ours is named for its id, with escapes.
        name = named if named and saved.id in spellings(named, "") else saved.id
        return success(name, replace(transcript, statistics=statistics)), float(lattice.time[-1])

    def _transcript(self, lattice: Lattice) -> Transcript:
        nbest = self.options.nbest
        # No model is at hand, so confidences have the calibration of one that was never tuned.
        pieces = [
            (0.0, transcript_of(sentence, Tuning.calibration, nbest))
            for sentence in split_sentences(lattice)
        ]
        whole = join_transcripts(pieces, replace(self.options, nbest=nbest))
        return replace(whole, lattice=lattice if self.options.lattices else None)


def rescore_all(
    lattices: Sequence[Saved],
    rescorer: Rescorer,
    folder: Path | None,
    formats: Sequence[str],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """Write a run folder, or print the first format. A lattice that fails stops no other."""
    started, totals = time.monotonic(), Totals()
    if folder and folder.resolve() / "lattices" in {s.path.parent.resolve() for s in lattices}:
        raise InputError(f"{folder} holds the lattices that are read. Give -o another folder.")
    if workers is None:
        size = sum(saved.path.stat().st_size for saved in lattices if saved.path.is_file())
        workers = default_workers() if size > _CLUSTER_BYTES else 1
    workers = min(workers, len(lattices))
    with ExitStack() as stack:
        progress = stack.enter_context(Progress("rescoring", len(lattices), "lattices"))
        results = stack.enter_context(cluster_map(workers, scheduler))(rescorer, lattices)
        first = next(results)  # a model that cannot be loaded must leave the folder as it was
        ids = [saved.id for saved in lattices]
        sources, emit = Sources(_language(lattices)), partial(progress.write, error=False)
        output: Output = PrintedOutput(formats[0], None, emit, ids, sources)
        if folder:
            stack.enter_context(open_run_folder(folder, rescorer.settings()))
            output = stack.enter_context(closing(FolderOutput(folder, formats, None, ids, sources)))
        for row, (result, seconds) in enumerate(chain([first], results)):
            if result.error:
                progress.write(f"{result.record['id']}: {result.error}")
            output.add(row, result)
            totals.add(result, seconds)
            progress.advance(failures=bool(result.error))
        summary = totals.summary(time.monotonic() - started, workers)
        output.finish(summary.as_json(rescorer.settings() | {"language": sources.language}))
    return summary


def _language(lattices: Sequence[Saved]) -> str | None:
    """That of the runs that wrote them, which `score` needs to split words the same way."""
    runs = {saved.path.parent.parent for saved in lattices}
    languages = set(map(run_language, runs))
    return languages.pop() if len(languages) == 1 else None
