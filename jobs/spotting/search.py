"""One search: decode the inputs that are recordings, then search every run's lattices."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.errors import InputError, ModelError
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.spotting.runs import Entry, StoredRun, is_run
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.options import Options
from lvcsr.plan import make_plan
from lvcsr.request import Request
from lvcsr.spotting.evaluation import Evaluation
from lvcsr.spotting.hits import DEFAULT_THRESHOLD, Hit, check_threshold
from lvcsr.spotting.spotter import Spotter
from lvcsr.transcript import Transcript

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Spotting:
    """What a search found."""

    hits: tuple[Hit, ...]  # in the order of the inputs, and then of time
    terms: tuple[str, ...]
    utterances: int
    failed: tuple[str, ...]  # the ids that could not be searched
    audio_seconds: float
    evaluation: Evaluation | None = None  # with a reference


def spot_corpus(
    terms: str | Path,
    inputs: str | Path | Iterable[str | Path],
    output: str | Path | None = None,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    reference: str | Path | None = None,
    html: str | Path | None = None,
    client: "Client | None" = None,
    workers: int | None = 1,
    model: str | Path = DEFAULT_MODEL,
    language: str | None = None,
    lm: str | Path | None = None,
    lexicon: str | Path | None = None,
    hotwords: str | Path | None = None,
    profile: str | Path | None = None,
    encoder: str | Path | None = None,
    device: str = "cpu",
    options: Options | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
    progress: Callable[[float, float], object] | None = None,
) -> Spotting:
    """Do what `lvcsr spot TERMS INPUTS -o OUTPUT` does. The rest are as in `transcribe_corpus`.

    Recordings are decoded on `client`, else on up to `workers` processes (None: one a core).
    Without `options`, they go through all the passes that the model has.
    """
    request = Request(
        model=model,
        language=language,
        lm=lm,
        lexicon=lexicon,
        hotwords=hotwords,
        profile=profile,
        encoder=encoder,
        device=device,
        channel=channel,
        options=options or Options(),
        all_passes=options is None,
    )
    return search_inputs(
        terms,
        inputs,
        output,
        request=request,
        threshold=threshold,
        reference=reference,
        html=html,
        client=client,
        workers=workers,
        allow_commands=allow_commands,
        progress=progress,
    )


def search_inputs(
    terms: str | Path,
    inputs: str | Path | Iterable[str | Path],
    output: str | Path | None,
    *,
    request: Request,
    threshold: float = DEFAULT_THRESHOLD,
    reference: str | Path | None = None,
    html: str | Path | None = None,
    client: "Client | None" = None,
    workers: int | None = 1,
    allow_commands: bool = False,
    progress: Callable[[float, float], object] | None = None,
) -> Spotting:
    """`spot_corpus`, with the model and the settings of decoding as one request."""
    check_threshold(threshold)
    inputs = [inputs] if isinstance(inputs, str | Path) else list(inputs)
    runs = [StoredRun.open(Path(path)) for path in dict.fromkeys(inputs) if is_run(path)]
    recordings = [path for path in inputs if not is_run(path)]
    if request.options.phones:
        raise InputError("terms are found among words. Leave out `phones`.")
    if runs and not recordings:
        if output is not None:
            raise InputError("a stored run is not decoded again, and needs no -o. Leave it out.")
        request = Request(
            model=_model_of(runs[0], request.model, request.language),
            language=request.language,
            lexicon=request.lexicon or _lexicon_of(runs[0]),
            encoder=request.encoder,
        )
    plan = make_plan(replace(request, options=replace(request.options, lattices=True)))
    spotter = Spotter.load(terms, plan.model, lexicon=plan.lexicon, encoder=plan.encoder)
    search = _Search(spotter, runs, reference)
    if html is not None:
        _check_page(Path(html), [terms, reference, plan.lexicon, plan.hotwords, *inputs])
    with ExitStack() as stack:
        if recordings or not runs:
            from lvcsr.jobs.batch import run_into_folder
            from lvcsr.jobs.cluster.versions import check_versions
            from lvcsr.jobs.corpus import read_corpus

            if client is not None:
                check_versions(client)
            utterances = read_corpus(recordings, allow_commands=allow_commands, texts=False)
            search.expect(Entry(u.id, recording=u.recording, offset=u.start) for u in utterances)
            search.check_reference()
            folder = Path(output or stack.enter_context(tempfile.TemporaryDirectory("-lvcsr")))
            run_into_folder(utterances, Setup(plan), folder, ["text"], client, workers, progress)
            search.runs.append(StoredRun.open(folder))
        found = search.execute(threshold)
        if html is not None:
            from lvcsr.jobs.spotting.page import write_page

            write_page(Path(html), found, search.runs)
        return found


class _Search:
    def __init__(
        self, spotter: Spotter, runs: Sequence[StoredRun], reference: str | Path | None
    ) -> None:
        self.runs, self._spotter, self._reference = list(runs), spotter, None
        self.entries: dict[str, Entry] = {}  # without their words
        self._seconds: dict[str, float] = {}
        self._failed: list[str] = []
        language = spotter.sounds.folder.language
        for run in runs:
            if run.language not in (None, language):
                raise InputError(
                    f"{run.folder} is in {run.language}, and the search is in {language}. "
                    "Search each language apart, with its own model."
                )
            self.expect(run.entries())
        if reference is not None:
            from lvcsr.jobs.spotting.reference import Reference

            self._reference = Reference(Path(reference), language)

    def expect(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.id in self.entries:
                raise InputError(f"two inputs have the id {entry.id}. Search them apart.")
            self.entries[entry.id] = entry._replace(words=(), written=None)

    def check_reference(self) -> None:
        """A wrong one must not wait for a long run."""
        if self._reference:
            self._reference.pair(self.entries)

    def execute(self, threshold: float) -> Spotting:
        seconds, queries = sum(run.seconds for run in self.runs), self._spotter.queries
        hits: list[Hit] = []
        with Progress("searching", len(self.entries), "lattices") as progress:
            for run in self.runs:  # apart, since one may have had a third pass and another not
                lowest = 0 if self._reference else threshold  # to find the best threshold
                hits += self._spotter.search_all(self._transcripts(run, progress), threshold=lowest)
        evaluation = None
        if self._reference:
            evaluation = self._reference.evaluate(
                hits, queries, self.entries, self._seconds, seconds, threshold
            )
        return Spotting(
            hits=tuple(hit for hit in hits if hit.score >= threshold),
            terms=tuple(query.written for query in queries),
            utterances=len(self.entries),
            failed=tuple(self._failed),
            audio_seconds=seconds,
            evaluation=evaluation,
        )

    def _transcripts(self, run: StoredRun, progress: Progress) -> Iterator[tuple[str, Transcript]]:
        for entry in run.entries():
            try:
                if entry.error:
                    raise InputError(entry.error)
                transcript = run.transcript(entry)
            except InputError as error:
                self._failed.append(entry.id)
                if not entry.error or self.entries[entry.id].error:  # else decoding has said so
                    progress.write(f"{entry.id}: {error}")
                progress.advance(failures=1)
                continue
            self._seconds[entry.id] = transcript.lattice.time[-1] if transcript.lattice else 0.0
            progress.advance()
            yield entry.id, transcript


def _model_of(run: StoredRun, model: str | Path, language: str | None) -> str | Path:
    """The run's own, unless another is given. Only its dictionary is needed."""
    if model is not DEFAULT_MODEL:
        return model
    if run.model:
        try:
            return choose_loader(run.model).model
        except ModelError:
            logger.warning(
                "the model of %s, %s, is not here: using the bundled dictionary. "
                "Give --model to use its own.",
                run.folder,
                run.model,
            )
    return choose_loader(model, language or run.language).model


def _lexicon_of(run: StoredRun) -> str | None:
    if run.lexicon and not os.path.isfile(run.lexicon):
        logger.warning(
            "the dictionary of %s is not at %s. Give --lexicon.", run.folder, run.lexicon
        )
        return None
    return run.lexicon


def _check_page(page: Path, inputs: Iterable[object]) -> None:
    from lvcsr.jobs.output.checks import check_output_file

    try:
        check_output_file(str(page), [str(x) for x in inputs if isinstance(x, str | Path)])
    except InputError as error:
        raise InputError(str(error).replace(" -o", " --html")) from None
    # `--html *.wav`, with the page's name forgotten, would replace the first recording.
    if page.exists() and page.stat().st_size and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{page} is not a page, and would be lost. Give --html a name in .html.")
