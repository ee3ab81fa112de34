"""Each script of benchmarks/ runs from start to end on a few files, and prints a figure."""

import importlib.util
import re
import runpy
import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pytest

from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.corpus import read_corpus

ROOT = Path(__file__).parents[1]
RATE = r"\b(1?\d|2\d)\.\d+%"  # a word error that shows that the words were recognized


class Run(NamedTuple):
    """In `arguments`, {corpus} is a manifest of four short sentences by two speakers, {one} of one,
    {talk} of three real ones, and {words} of single words. {text} is normalized text, {work} a
    folder that the runs share, and {corpora} the folder of corpora. {small} is a model that knows
    only the examples, and {run} its run over {corpus}.
    """

    arguments: str
    prints: str  # a regular expression
    needs: tuple[str, ...] = ()  # "encoder" for Whisper's weights, or else modules or programs


RUNS = {
    "arbitration": Run("{work} {talk} --fit", r'"written_calibration": {.+\d}', ("encoder",)),
    "cluster": Run("{corpus} --model {small}", r"speed-up [\d.]+; the same text: True"),
    "commands": Run(
        "{words} one-word all-words --bands '16 kHz'",
        r"(?s)its word accepted \| verified \| 100.0%.*rejected \| 0.0%",
    ),
    "confidence": Run("{corpus}", r"normalized cross entropy \S+, calibration error 0", ("sctk",)),
    "exporting": Run("{corpus} {run}", r"corpus.tsv \| [3-5] \| \d?\d\.\d+% "),
    "fit": Run("{corpus} --model en", r"area under the curve (0\.[89]|1)"),
    "function_decoder": Run(
        "{work} {one} --size base",
        rf"(?s)alone: {RATE}.*as a function: {RATE}",
        ("encoder", "faster_whisper", "transformers"),
    ),
    "faint_speech": Run(
        "--meetings {corpora}/real/meetings/trn05.flac --commands {words} "
        "--sounds {corpora}/noise/train.ogg --passes 2",
        rf"(?s){RATE} missed.* 0.0% wrong.*words for 0 of 1",
        ("encoder",),
    ),
    "language_model": Run("scale {text}", r"(?s)(n-grams: [\d.]+ CPU s.*){3}"),
    "languages": Run(
        "errors {work} en={one}",
        r"character error \d\.\d+%, the peer's \d\.\d+%",
        ("encoder", "faster_whisper", "transformers"),
    ),
    "learning": Run(
        "{work}/learning {corpus} --model " + shlex.quote(str(ROOT / "tests/data/formats/model")),
        rf"(?s)words of 2 corrected transcripts.*second half \| {RATE} to {RATE}",
    ),
    "parsers": Run("growth de.txt --size 50", r"de.txt .* s, x\d"),
    "revising": Run("{one} --ways Word", r"(?s)Word \| 0.00%.* of transcribing", ("encoder",)),
    "results": Run(
        "{work} {french} {french} --only french",
        r"(?s)\| faster-whisper-base \| [\d.]+ \|.*\| fr-base \| \d?\d\.\d+ \|",
        ("encoder", "faster_whisper", "transformers"),
    ),
    "scaling": Run("memory {one} --workers 1", r"1 workers: \d{3,} MB"),
    "scaling startup": Run(
        f"startup {shlex.quote(str(ROOT / 'examples/male-1.flac'))} --model en-base --runs 1 "
        "--peer base --work {work}",
        r"(?s)en-base: [\d.]+ s, .*faster-whisper-base: [\d.]+ s, ",
        ("encoder", "faster_whisper", "transformers"),
    ),
    "side_by_side": Run(
        "{work} {one}",
        rf"(?s)faster-whisper-base \| {RATE}.*en-base \| {RATE}",
        ("encoder", "faster_whisper", "transformers"),
    ),
    "speakers": Run("accuracy {work} --first 1", r"interview: 9\d.*1 of 1", ("encoder", "corpora")),
    "spotting": Run("{corpus} {work}/spotted --model en", r"\| spot \| [1-9]\d* \| [0-3] \|"),
    "stages": Run("{one}", r"\| encoder( \| \d+\.\d){3} \| [1-9]", ("encoder",)),
    "storage forms": Run(
        "forms {corpus} --model {small}", r"(?s)(\| True \|.*){6}", ("minio", "pyarrow", "s3fs")
    ),
    "storage rows": Run(
        "rows --rows 50 --workers 1 --model {small}", r"50 of 50 results: .* \d\d+ MB", ("pyarrow",)
    ),
    "sweep": Run("{one} lm_weight=200", rf"(?s)balanced \| {RATE}.*lm_weight=200 \| [\d.]+% \| \+"),
    "transcript_picture": Run("{work}/page.png", r"\d+ bytes", ("encoder", "chromium")),
    "voices": Run("calibrate {work} {corpus}:2", r"(?s)EER 0.00%.*CALIBRATION", ("encoder",)),
    "written_text": Run(
        "punctuation {work} {one}",
        r"(?s)en-base: F1 .*faster-whisper-base: F1 ",
        ("encoder", "faster_whisper", "transformers"),
    ),
}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


def manifest(path, utterances, written=False):
    rows = [("id", "audio", "speaker", "text")]
    for each in utterances:
        text = f"{each.text.capitalize()}." if written else each.text
        rows.append((each.id, str(each.audio), each.speaker, text))
    path.write_text("".join("\t".join(row) + "\n" for row in rows), "utf-8")
    return path


class Inputs(dict):
    """Makes the inputs that a run's arguments name."""

    def __init__(self, request, work):
        super().__init__(work=work)
        self.request = request

    def __missing__(self, name):
        path, examples = self["work"] / f"{name}.tsv", read_corpus(ROOT / "examples/examples.tsv")
        if name == "corpus":
            return manifest(path, examples[::3])
        if name == "one":
            return manifest(path, examples[:1], written=True)
        if name == "small":
            return ROOT / "tests/data/formats/model"
        if name == "run":
            transcribe_corpus(self["corpus"], self["work"] / "run", model=self["small"])
            return self["work"] / "run"
        if name == "text":
            path.write_text("".join(f"{each.text}\n" for each in examples), "utf-8")
            return path
        corpora = self.request.getfixturevalue("corpora")
        if name == "talk":
            return manifest(path, read_corpus(corpora / "real/dev-calls.tsv")[10:13])
        if name == "french":
            (path := self["work"] / "corpora/french/dev.tsv").parent.mkdir(
                parents=True, exist_ok=True
            )
            return manifest(path, read_corpus(corpora / "french/dev.tsv")[:2]).parents[1]
        if name == "words":
            spoken = {each.text: each for each in read_corpus(corpora / "an4/train.tsv")}
            lone = [spoken[word] for word in sorted(spoken) if word.lower() in ("yes", "stop")]
            return manifest(path, [replace(each, text=each.text.lower()) for each in lone])
        return {"corpora": corpora}[name]


@pytest.mark.parametrize("name", RUNS)
def test_a_benchmark_runs(name, work, request, monkeypatch, capsys):
    arguments, prints, needs = RUNS[name]
    for need in needs:
        if need in ("encoder", "corpora"):
            request.getfixturevalue(need)
        elif not shutil.which(need) and not importlib.util.find_spec(need):
            pytest.skip(f"{need} is not installed")
    script = str(ROOT / "benchmarks" / f"{name.split()[0]}.py")
    inputs = Inputs(request, work)
    words = [word.format_map(inputs) for word in shlex.split(arguments)]
    monkeypatch.setattr(sys, "argv", [script, *words])
    runpy.run_path(script, run_name="__main__")
    assert re.search(prints, capsys.readouterr().out)
