"""Transcribing a corpus from Python, on a dask `Client` of your own."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError
from lvcsr.jobs.cluster.versions import check_versions
from lvcsr.jobs.corpus import Corpus
from lvcsr.jobs.output.destinations import FolderOutput, parse_formats
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.summary import Summary
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.folder import open_run_folder
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.transcription import Run
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.options import Options
from lvcsr.output.cues import SubtitleStyle
from lvcsr.plan import make_plan
from lvcsr.pretrained.sources import DecoderSource
from lvcsr.request import Request
from lvcsr.utterance import Utterance

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Summary", "transcribe_corpus"]


def transcribe_corpus(
    inputs: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    client: "Client | None" = None,
    model: str | Path = DEFAULT_MODEL,
    language: str | None = None,
    lm: str | Path | None = None,
    lexicon: str | Path | None = None,
    grammar: str | Path | None = None,
    hotwords: str | Path | Iterable[str] | None = None,
    names: str | Path | None = None,
    profile: str | Path | None = None,
    voices: str | Path | None = None,
    encoder: str | Path | None = None,
    decoder: DecoderSource | None = None,
    escalate: DecoderSource | None = None,
    escalate_threshold: float | None = None,
    prompt: str | None = None,
    device: str = "cpu",
    options: Options = Options(),  # noqa: B008 (frozen)
    formats: Collection[str] = ("text",),
    channel: int | None = None,
    allow_commands: bool = False,
    allow_addresses: bool = False,
    progress: Callable[[float, float], object] | None = None,
) -> Summary:
    """Do what `lvcsr transcribe INPUTS -o OUTPUT` does, on `client` or else in this process.

    An input that fails gets an `error` in results.jsonl and counts in `Summary.failed`.
    Calling again with the same folder continues the run.

    Args:
        inputs: Audio files, folders, corpora or addresses.
        output: The run folder.
        client: A dask client, which is left open.
        options: The settings of the search. The keywords before it are as for `Recognizer.load`,
            and `lvcsr.load` explains them.
        formats: The output formats, such as "txt" and "srt".
        channel: The one channel to listen to, counted from 1. By default they are mixed.
        allow_commands: Whether to run the commands in a Kaldi wav.scp.
        allow_addresses: Whether to follow the addresses in a manifest on this machine.
        progress: A function that is called with the seconds of audio done and their total, in
            place of the bar.
    """
    formats = parse_formats(formats)
    if client is not None:
        check_versions(client)
        _check_picklable(decoder, escalate)
    request = Request(
        model=model,
        language=language,
        lm=lm,
        lexicon=lexicon,
        grammar=grammar,
        hotwords=hotwords,
        names=names,
        profile=profile,
        voices=voices,
        encoder=encoder,
        decoder=decoder,
        escalate=escalate,
        escalate_threshold=escalate_threshold,
        prompt=prompt,
        device=device,
        options=options,
        channel=channel,
    )
    setup = Setup(make_plan(request.with_implied_passes()))
    corpus = Corpus(inputs, allow_commands=allow_commands, allow_addresses=allow_addresses)
    return run_into_folder(corpus, setup, Path(output), formats, client, 1, progress)


def _check_picklable(*sources: DecoderSource | None) -> None:
    import cloudpickle

    try:
        cloudpickle.dumps(sources)
    except Exception as error:  # whatever an object's own pickling raises
        raise InputError(
            f"the decoder cannot be sent to workers: {error}. Give a function that loads its "
            "model when it is first called."
        ) from None


def run_into_folder(
    utterances: Corpus | Sequence[Utterance],
    setup: Setup,
    folder: Path,
    formats: Collection[str],
    client: "Client | None",
    workers: int | None,
    on_progress: Callable[[float, float], object] | None = None,
    subtitle_style: SubtitleStyle | None = None,
) -> Summary:
    first = utterances.first if isinstance(utterances, Corpus) else utterances
    ids, sources = [u.id for u in first], Sources.of(first, setup.language(), subtitle_style)
    with (
        open_run_folder(folder, setup.identity(), setup.provided()) as history,
        closing(FolderOutput(folder, formats, setup.channel, ids, sources)) as output,
        Progress("transcribing", unit="audio", listener=on_progress) as progress,
    ):
        return Run(utterances, setup, history, progress, client, workers).execute(output)
