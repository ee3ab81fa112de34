"""`lvcsr transcribe` in one process, with the bundled model."""

import io
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr import Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.cli import main
from lvcsr.lattice.slf import read_named_slf


def transcribe(*arguments):
    return main(["transcribe", "--model", "en", *map(str, arguments)])


def records(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def text(folder):
    return (folder / "text").read_text()


def test_the_command_and_the_recognizer_agree(corpus, unbroken):
    recognizer = Recognizer.load()
    found = {record["id"]: record for record in records(unbroken)}
    assert list(found) == [line.split()[0] for line in corpus.read_text().splitlines()[1:]]
    assert found["male-3"]["text"] == recognizer.transcribe(corpus.with_name("male-3.flac")).text
    pair = [read_audio(corpus.with_name(f"male-{number}.flac")) for number in (1, 2)]
    for number, transcript in enumerate(recognizer.transcribe_group(pair), 1):
        words = found[f"male-{number}"]["words"]
        assert len(words) > 5
        assert [word["word"] for word in words] == transcript.text.split()
        assert words[-1]["end"] == pytest.approx(transcript.words[-1].end, abs=1e-3)
    totals = summary(unbroken)
    lengths = [soundfile.info(path).duration for path in corpus.parent.glob("*.flac")]
    assert totals["audio_seconds"] == pytest.approx(sum(lengths), abs=0.01)
    assert totals["seconds"]["pass1"] > 0
    assert totals["settings"]["language"] == "en"


def test_the_order_of_the_inputs_changes_only_the_order_printed(corpus, unbroken, capsys):
    header, *rows = corpus.read_text().splitlines(keepends=True)
    corpus.write_text(header + "".join(reversed(rows)))
    assert transcribe(corpus) == 0
    assert capsys.readouterr().out.splitlines() == text(unbroken).splitlines()[::-1]


def test_one_short_file_imports_no_dask(corpus):
    program = (
        "import sys; from lvcsr.jobs.cli import main; status = main(sys.argv[1:]); "
        "assert not {'dask', 'distributed'} & set(sys.modules); sys.exit(status)"
    )
    arguments = "transcribe", corpus.with_name("male-1.flac"), "--model", "en", "--workers", "2"
    output = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    assert output.startswith("male-1 ") and output.count("\n") == 1


def test_a_recording_may_come_through_a_pipe(corpus, unbroken, tmp_path, capsys):
    os.mkfifo(pipe := tmp_path / "male-3")
    data = corpus.with_name("male-3.flac").read_bytes()
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert transcribe(pipe) == 0
    assert capsys.readouterr().out in text(unbroken).splitlines(keepends=True)


def test_standard_input_is_transcribed_and_named_in_messages(corpus, monkeypatch, capsys):
    def piped(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return transcribe("-"), *capsys.readouterr()

    data = corpus.with_name("male-1.flac").read_bytes()
    status, out, err = piped(data[: len(data) // 2])
    assert status == 0 and out.startswith("stdin the company said")
    assert "stdin: standard input is truncated" in err
    status, out, err = piped(b"")
    assert status != 0 and "stdin: standard input is empty" in err


def test_failures_stop_no_other_file_and_are_retried(corpus, unbroken, tmp_path):
    run = tmp_path / "run"
    shutil.copytree(corpus.parent, tmp_path / "saved")
    corpus.with_name("male-1.flac").write_bytes(b"")
    corpus.with_name("female-3.flac").unlink()
    soundfile.write(
        corpus.with_name("male-3.flac"), np.full(16000, np.nan), 16000, "FLOAT", format="WAV"
    )
    assert transcribe(corpus, "-o", run) == 1
    failed = [record for record in records(run) if "error" in record]
    assert [record["id"] for record in failed] == ["male-3", "male-1", "female-3"]
    assert all(set(record) == {"id", "error"} for record in failed)
    assert len(text(run).splitlines()) == 3
    for record in failed:
        shutil.copy(tmp_path / "saved" / f"{record['id']}.flac", corpus.parent)
    assert transcribe(corpus, "-o", run) == 0
    assert text(run) == text(unbroken)
    kept = sum(soundfile.info(corpus.with_name(f"female-{n}.flac")).duration for n in (1, 2))
    assert summary(run)["reused_seconds"] == pytest.approx(kept, abs=0.01)


def test_changed_inputs_are_redone_and_torn_lines_ignored(corpus, tmp_path):
    run, first, second = tmp_path / "run", *(corpus.with_name(f"male-{n}.flac") for n in (1, 2))
    assert transcribe(first, second, "-o", run) == 0
    before = records(run)
    for path in run / "results.jsonl", run / ".lvcsr/journal":
        path.write_bytes(path.read_bytes()[:-20])
    assert transcribe(first, second, "-o", run) == 0
    assert records(run) == before
    assert 0 < summary(run)["reused_seconds"] < summary(run)["audio_seconds"]
    shutil.copy(second, first)
    assert transcribe(first, second, "-o", run) == 0
    assert [record["text"] for record in records(run)] == [before[1]["text"]] * 2


def test_a_truncated_file_gives_its_words_and_one_warning(corpus, tmp_path, capsys):
    path = tmp_path / "cut.wav"
    soundfile.write(path, read_audio(corpus.with_name("male-1.flac")), 16000)
    path.write_bytes(path.read_bytes()[:90_000])
    assert transcribe(path, "-o", tmp_path / "run") == 0
    [record] = records(tmp_path / "run")
    assert record["words"] and "truncated" in record["warnings"][0]
    assert capsys.readouterr().err.count("is truncated") == 1


def test_a_full_disk_gives_a_clear_error_and_a_run_that_resumes(corpus, unbroken, tmp_path, capsys):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = (unbroken / ".lvcsr/journal").stat().st_size * 2 // 3
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        status = transcribe(corpus, "-o", tmp_path / "run")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "goes on where it stopped" in capsys.readouterr().err
    assert transcribe(corpus, "-o", tmp_path / "run") == 0
    assert summary(tmp_path / "run")["reused_seconds"] > 0
    assert text(tmp_path / "run") == text(unbroken)


def test_every_format_stays_inside_the_folder_whatever_the_id(corpus, tmp_path):
    corpus.write_text("id\taudio\n../up and/out\tmale-1.flac\n")
    run = tmp_path / "deep/run"
    flags = "--format", "trn,ctm,srt,vtt", "--lattices", "--nbest", 3
    assert transcribe(corpus, "-o", run, *flags) == 0
    [record] = records(run)
    assert record["alternatives"][0]["text"] == record["text"]
    assert (run / "results.trn").read_text().startswith(record["text"] + " (")
    ctm = [line.split() for line in (run / "results.ctm").read_text().splitlines()]
    assert [fields[4] for fields in ctm] == record["text"].split()
    for folder in "srt", "vtt":
        [path] = (run / folder).iterdir()
        assert record["words"][0]["word"] in path.read_text()
    [path] = (run / "lattices").iterdir()
    assert read_named_slf(path)[0] == "../up and/out"
    assert list(run.parent.iterdir()) == [run]


def test_a_long_recording_is_decoded_in_groups_and_resumes_by_group(
    corpus, unbroken, tmp_path, monkeypatch
):
    monkeypatch.setattr("lvcsr.recording.grouping.GROUP_SECONDS", 8)
    clip = read_audio(corpus.with_name("male-3.flac"))
    samples = np.zeros(130 * 16000, np.float32)
    for second in 10, 60, 120:
        samples[second * 16000 :][: len(clip)] = clip
    soundfile.write(tmp_path / "long.flac", samples, 16000)
    soundfile.write(tmp_path / "silent.flac", np.zeros(60 * 16000), 16000)
    run = tmp_path / "run"
    command = (
        tmp_path / "long.flac",
        tmp_path / "silent.flac",
        "-o",
        run,
        "--nbest",
        4,
        "--lattices",
    )
    assert transcribe(*command) == 0
    long, silent = before = records(run)
    assert silent["text"] == ""
    direct = Recognizer.load(options=Options(nbest=4)).transcribe(tmp_path / "long.flac")
    assert [a["text"] for a in long["alternatives"]] == [a.text for a in direct.alternatives]
    alone = next(record for record in records(unbroken) if record["id"] == "male-3")["words"]
    for second in 10, 60, 120:
        words = [word for word in long["words"] if second - 1 < word["start"] < second + 7]
        assert words[0]["start"] - second == pytest.approx(alone[0]["start"], abs=0.15)
        assert words[-1]["end"] - second == pytest.approx(alone[-1]["end"], abs=0.15)
    lattice = (run / "lattices/long.slf").read_text()
    journal = run / ".lvcsr/journal"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    assert transcribe(*command) == 0
    assert 8 < summary(run)["reused_seconds"] < 14
    assert records(run) == before and (run / "lattices/long.slf").read_text() == lattice


def test_a_wrong_setting_does_not_block_the_corrected_command(corpus, tmp_path, capsys):
    recording, run = corpus.with_name("male-1.flac"), tmp_path / "run"
    assert transcribe(recording, "-o", run, "--lm", corpus) == 2
    assert transcribe(recording, "-o", run, "--passes", 1) == 0
    assert transcribe(recording, "-o", run) == 2
    assert "passes was 1 and is now 2" in capsys.readouterr().err
    assert len(records(run)) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--lattices"], "Add -o DIR"),
        (["--format", "srt"], "several inputs"),
        (["--format", "pdf"], "no format 'pdf'"),
        (["--beam", "nan"], "beam is nan"),
        (["--channel", "0"], "counted from 1"),
        (["--scheduler", "nowhere.json"], "no such file"),
        (["-o", "run", "--lm", "nowhere.arpa"], "does not exist"),
        (["-o", "client/corpus.tsv"], "is a file"),
    ],
)
def test_wrong_usage(corpus, flags, message, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert transcribe(corpus, *flags) == 2
    assert message in capsys.readouterr().err


def test_nothing_usable_is_status_2(tmp_path, capsys):
    (tmp_path / "notes.wav").write_text("not a recording")
    assert transcribe(tmp_path / "notes.wav") == 2
    assert capsys.readouterr().out == ""


def test_progress_runs_from_nothing_to_the_length_of_the_audio(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("lvcsr.recording.grouping.GROUP_SECONDS", 8)
    clip, path = read_audio(corpus.with_name("male-1.flac")), tmp_path / "long.flac"
    samples = np.zeros(60 * 16000, np.float32)
    for second in 5, 30:
        samples[second * 16000 :][: len(clip)] = clip
    soundfile.write(path, samples, 16000)
    model = Path(__file__).parents[2] / "data/formats/model"
    direct, batch, again = [], [], []
    Recognizer.load(model).transcribe(path, progress=lambda *call: direct.append(call))
    for calls in batch, again:
        transcribe_corpus(
            path, tmp_path / "run", model=model, progress=lambda *call, to=calls: to.append(call)
        )
    for calls in direct, batch:
        done, totals = zip(*calls, strict=True)
        assert set(totals) == {60} and list(done) == sorted(done)
        assert (done[0], done[1], done[-1]) == (pytest.approx(0), pytest.approx(30, abs=1), 60)
    assert again == [(60, 60)]
