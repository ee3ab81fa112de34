"""`lvcsr export`: each layout is opened by its toolkit's own reader, and by ours."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import stores

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.commands.export import FORMATS
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.exporting import export as exporting
from lvcsr.jobs.exporting.layouts import LAYOUTS

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests/data/formats"
SENTENCES = read_corpus(ROOT / "examples/examples.tsv")


def lvcsr(*arguments):
    return main(list(map(str, arguments)))


def export(run, folder, form="nemo", *flags):
    return lvcsr("export", run, "-o", folder, "--format", form, *flags)


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and p.parent.name != ".lvcsr")
    return {p.relative_to(folder): p.read_bytes() for p in files if p.name != "summary.json"}


def transcribed(folder):
    """A run over a long recording of each of two speakers, one of them in a stereo file's side."""
    folder.mkdir()
    gap = np.zeros(SAMPLE_RATE, np.float32)
    for name, own in ("a talk.v2", SENTENCES[:6]), ("call", SENTENCES[6:]):
        samples = np.concatenate([part for each in own for part in (read_audio(each.audio), gap)])
        samples = np.stack([samples[::-1], samples], 1) if name == "call" else samples
        soundfile.write(folder / f"{name}.flac", samples, SAMPLE_RATE)
    rows = "audio,speaker,start,channel\na talk.v2.flac,Zoë-1,,\ncall.flac,Zoë,0.05,2\n"
    (folder / "corpus.csv").write_text(rows)
    model = "--model", STORED / "model"
    assert lvcsr("transcribe", folder / "corpus.csv", *model, "-o", folder / "run") == 0
    return folder / "run"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return transcribed(tmp_path_factory.mktemp("export") / "source")


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(exporting, "SHARD_CLIPS", 5)


def decoded(data):
    return soundfile.read(io.BytesIO(data), dtype="float32")[0]


def read_nemo(folder):
    for row in json_lines(folder / "manifest.json"):
        yield row, decoded((folder / row["audio_filepath"]).read_bytes())


def read_lhotse(folder):
    lhotse = pytest.importorskip("lhotse")
    cuts = lhotse.load_manifest(folder / "cuts.jsonl.gz")
    lhotse.validate(cuts, read_data=True)
    pair = (lhotse.load_manifest(folder / f"{n}.jsonl.gz") for n in ("recordings", "supervisions"))
    lhotse.validate_recordings_and_supervisions(*pair)
    for cut in cuts:
        [supervision] = cut.supervisions
        yield vars(supervision) | supervision.custom, cut.load_audio()[0]


def read_kaldi(folder):
    kaldi = pytest.importorskip("lhotse.kaldi")
    pairs = [line.split() for line in (folder / "utt2spk").read_bytes().splitlines()]
    assert pairs == sorted(pairs) == sorted(pairs, key=lambda pair: pair[::-1])  # as Kaldi checks
    recordings, supervisions, _ = kaldi.load_kaldi_data_dir(folder, SAMPLE_RATE)
    assert len({each.speaker for each in supervisions}) == 2
    for row in json_lines(folder / "clips.jsonl"):
        yield row | {"text": supervisions[row["id"]].text}, recordings[row["id"]].load_audio()[0]


def read_huggingface(folder):
    datasets = pytest.importorskip("datasets")
    with pytest.MonkeyPatch.context() as patch:  # or it would count the download at the Hub
        patch.setattr(datasets.config, "HF_HUB_OFFLINE", True)
        patch.setattr(datasets.config, "HF_UPDATE_DOWNLOAD_COUNTS", False)
        rows = datasets.load_dataset(str(folder), cache_dir=str(folder.parent / "cache"))["train"]
    assert rows.features["audio"] == datasets.Audio(SAMPLE_RATE)
    for row in rows.cast_column("audio", datasets.Audio(decode=False)):
        yield row, decoded(row["audio"]["bytes"])


def read_webdataset(folder):
    webdataset = pytest.importorskip("webdataset")
    shards = sorted(map(str, folder.glob("*.tar")))
    for sample in webdataset.WebDataset(shards, shardshuffle=False).decode():
        assert sample["__key__"] == sample["json"]["id"]
        yield sample["json"] | {"text": sample["txt"]}, decoded(sample["flac"])


@pytest.mark.parametrize("form", FORMATS)
def test_each_toolkit_reads_the_clips_and_so_does_training(form, run, tmp_path, caplog):
    assert set(FORMATS) == set(LAYOUTS)
    if form == "huggingface":
        pytest.importorskip("pyarrow")
    assert export(run, folder := tmp_path / "clips", form) == 0
    clips = list(globals()[f"read_{form}"](folder))
    texts = [row["text"] for row, _ in clips]
    assert " ".join(texts) == " ".join(each["text"] for each in json_lines(run / "results.jsonl"))
    assert sum(text == each.text for text, each in zip(texts, SENTENCES, strict=True)) >= 9
    assert [row["speaker"] for row, _ in clips] == ["Zoë-1"] * 6 + ["Zoë"] * 6
    for row, samples in clips:
        times = {"start": row["source_start"], "end": row["source_end"]}
        source = read_audio(row["source"], channel=row.get("source_channel"), **times)
        assert np.array_equal(samples, source) and len(samples) == round(row["duration"] * 16000)
        assert row["language"] == "en" and 0 < row["confidence"] < 1 and row["written"]

    caplog.clear()
    corpus = read_corpus(folder)
    assert sorted(each.text for each in corpus) == sorted(texts)
    assert len({each.speaker for each in corpus}) == 2 and not caplog.text
    lengths = [len(read_audio(u.audio, start=u.start, end=u.end)) for u in corpus]
    assert sorted(lengths) == sorted(len(samples) for _, samples in clips)


def test_a_model_trained_on_exported_shards_recognizes_them(run, tmp_path, capsys):
    assert export(run, tmp_path / "clips", "webdataset") == 0
    flags = "--workers", 1, "--states", 130, "--gaussians", 200
    assert lvcsr("train", tmp_path / "clips", "-o", tmp_path / "model", *flags) == 0
    flags = "--model", tmp_path / "model", "-o", tmp_path / "again"
    assert lvcsr("transcribe", tmp_path / "clips", *flags) == 0
    assert lvcsr("score", tmp_path / "clips", tmp_path / "again", "--fail-above", 10) == 0


def test_the_summary_gives_the_hours_that_each_filter_took(run, tmp_path, capsys):
    export(run, tmp_path / "all")
    rows = json_lines(tmp_path / "all/manifest.json")
    lengths, threshold = (
        sorted(r["duration"] for r in rows),
        np.median([r["confidence"] for r in rows]),
    )
    flags = "--min-seconds", lengths[1], "--min-confidence", threshold
    capsys.readouterr()
    assert export(run, tmp_path / "some", "nemo", *flags) == 0
    assert f"confidence below {threshold:g}" in capsys.readouterr().err
    hours, kept = summary(tmp_path / "some")["hours"], json_lines(tmp_path / "some/manifest.json")
    passing = (r for r in rows if r["confidence"] >= threshold and r["duration"] >= lengths[1])
    assert [row["id"] for row in kept] == [row["id"] for row in passing]
    assert hours["kept"] * 3600 == pytest.approx(sum(row["duration"] for row in kept), abs=0.01)
    assert hours["unsure"] > 0
    assert sum(hours.values()) * 3600 == pytest.approx(summary(run)["audio_seconds"], abs=0.05)
    assert export(run, tmp_path / "none", "nemo", "--max-seconds", 0.2, "--min-seconds", 0.1) == 2
    assert "no clip is left. Loosen" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["nemo", "webdataset"])
def test_an_export_resumes_heals_and_follows_new_filters(form, run, tmp_path, monkeypatch, capsys):
    export(run, tmp_path / "unbroken", form)
    write = LAYOUTS[form].write_shard

    def interrupted(layout, number, clips):
        write(layout, number, clips[: len(clips) - number])
        if number:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(LAYOUTS[form], "write_shard", interrupted)
        assert export(run, folder := tmp_path / "clips", form) == 130
    assert lvcsr("train", folder, "-o", tmp_path / "model") == 2
    assert "is not finished" in capsys.readouterr().err
    assert export(run, folder, form) == 0
    assert summary(folder)["reused_clips"] == 5 and contents(folder) == contents(
        tmp_path / "unbroken"
    )

    min(folder.glob(LAYOUTS[form].shard_pattern)).write_bytes(b"cut short")
    assert export(run, folder, form) == 0
    assert summary(folder)["reused_clips"] == 7 and contents(folder) == contents(
        tmp_path / "unbroken"
    )

    for place in folder, tmp_path / "fresh":
        assert export(run, place, form, "--min-seconds", 1, "--max-seconds", 3.9) == 0
    assert contents(folder) == contents(tmp_path / "fresh") != contents(tmp_path / "unbroken")


def test_workers_write_the_same_export(run, tmp_path):
    for workers in 1, 2:
        assert export(run, tmp_path / str(workers), "webdataset", "--workers", workers) == 0
    assert len(contents(tmp_path / "1")) == 3 and contents(tmp_path / "1") == contents(
        tmp_path / "2"
    )


def test_audio_that_moved_or_changed_fails_alone_until_it_is_given_again(tmp_path, capsys):
    run = transcribed(tmp_path / "source")
    shutil.copytree(tmp_path / "source", tmp_path / "moved")
    shutil.copy(tmp_path / "source/call.flac", tmp_path / "source/a talk.v2.flac")
    assert export(run, tmp_path / "clips") == 1
    assert "is not the recording that the run read" in capsys.readouterr().err
    assert {row["speaker"] for row in json_lines(tmp_path / "clips/manifest.json")} == {"Zoë"}
    assert export(run, tmp_path / "clips", "nemo", "--audio", tmp_path / "moved/corpus.csv") == 0
    assert summary(tmp_path / "clips")["clips"] == 12


def test_the_first_releases_run_is_exported_with_its_audio_named(tmp_path, capsys):
    assert export(STORED / "run", tmp_path) == 2
    assert "with --audio" in capsys.readouterr().err
    assert export(STORED / "run", tmp_path, "nemo", "--audio", ROOT / "examples/examples.tsv") == 0
    texts = [row["text"] for row in json_lines(tmp_path / "manifest.json")]
    assert texts == [SENTENCES[0].text, SENTENCES[6].text]


def test_mistakes_get_clear_errors_and_overwrite_nothing(run, tmp_path, capsys):
    export(run, tmp_path / "clips")
    spoilt, unfinished = (shutil.copytree(run, tmp_path / name) for name in ("a", "b"))
    (spoilt / "results.jsonl").write_text((run / "results.jsonl").read_text()[:-50])
    (unfinished / "summary.json").unlink()
    before = contents(run)
    for arguments, message in [
        ((run, run), "holds something else"),
        ((run, tmp_path / "clips", "kaldi"), "holds an export for nemo"),
        ((tmp_path, tmp_path / "c"), "holds no results.jsonl"),
        ((spoilt, tmp_path / "d"), "line 2 is damaged"),
        ((unfinished, tmp_path / "e"), "is not finished"),
        ((run, tmp_path / "f", "nemo", "--min-seconds", 30), "is not below --max-seconds"),
    ]:
        assert export(*arguments) == 2
        assert message in capsys.readouterr().err
    assert contents(run) == before


def test_the_stored_run_over_a_shard_and_its_export_still_open(tmp_path, monkeypatch):
    """Version 1 of a result's `source`, of results.parquet and of an export. Never write again."""
    stored, parquet = STORED / "shard", pytest.importorskip("pyarrow.parquet")
    [clip] = read_corpus(stored / "clips")
    assert clip.text == SENTENCES[0].text and clip.columns["source"] == "a.tar#female-1.flac"
    table = parquet.read_table(stored / "run/results.parquet")
    assert table.schema.metadata[b"lvcsr_format_version"] == b"1"
    assert table["audio"].to_pylist() == [clip.columns["source"]]

    monkeypatch.chdir(tmp_path)
    stores.write_tar(SENTENCES[:1], Path("a.tar"))
    assert export(stored / "run", "clips", "webdataset") == 0
    [again] = read_corpus("clips")
    assert again.columns.keys() >= clip.columns.keys()
    assert np.array_equal(read_audio(again.audio), read_audio(clip.audio))


def test_a_loose_transcript_gives_clips_only_where_it_agrees_with_the_audio(tmp_path):
    gap = np.zeros(SAMPLE_RATE // 2, np.float32)
    parts = [part for each in SENTENCES[:6] for part in (read_audio(each.audio), gap)]
    soundfile.write(tmp_path / "book.flac", np.concatenate(parts), SAMPLE_RATE)
    said = [each.text for each in SENTENCES[:6]]
    # The third sentence is missing from the text, and the fifth has other words in it.
    changed = said[4].replace("home from school", "quickly towards Birmingham")
    printed = [f"{text[0].upper()}{text[1:]}." for text in (*said[:2], said[3], changed, said[5])]
    (tmp_path / "book.txt").write_text(" ".join(printed))
    assert lvcsr("align", tmp_path / "book.flac", "-o", tmp_path / "aligned", "--workers", 1) == 0
    assert export(tmp_path / "aligned", tmp_path / "clips", "nemo", "--min-confidence", 0.5) == 0
    rows = json_lines(tmp_path / "clips/manifest.json")
    assert all(row["text"] in " ".join(said) for row in rows)
    assert {row["written"] for row in rows} >= {*printed[:3], printed[4]}
    start = sum(map(len, parts[:4])) / SAMPLE_RATE
    middle = start + len(parts[4]) / SAMPLE_RATE / 2
    assert not any(row["source_start"] < middle < row["source_end"] for row in rows)
    assert summary(tmp_path / "clips")["hours"]["unaligned"] * 3600 > 3


def test_revised_text_is_exported(tmp_path):
    run = transcribed(tmp_path / "source")
    text = (run / "text").read_text().replace("a new bridge", "a blue bridge")
    (tmp_path / "a talk.v2.txt").write_text(text.splitlines()[0].partition(" ")[2])
    assert lvcsr("revise", run, tmp_path / "a talk.v2.txt") == 0
    assert export(run, tmp_path / "clips") == 0
    assert "a blue bridge" in json_lines(tmp_path / "clips/manifest.json")[0]["text"]
