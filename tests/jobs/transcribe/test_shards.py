"""Every kind of shard, as its own library writes it, gives the words that the files give."""

import json
import shutil
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest
import soundfile
import stores

from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus, waves
from lvcsr.jobs.corpus.shards import samples

pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

ROOT = Path(__file__).parents[3]
MODEL = "--model", ROOT / "tests/data/formats/model"
UTTERANCES = read_corpus(ROOT / "examples/examples.tsv")[3:9]  # three of each of two speakers


def lvcsr(*arguments):
    return main(list(map(str, arguments)))


def records(run):
    return [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]


def heard(run):
    return {each["id"]: (each["speaker"], each["words"]) for each in records(run)}


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    stores.write_files(UTTERANCES, folder / "corpus.tsv")
    assert lvcsr("transcribe", folder / "corpus.tsv", *MODEL, "-o", folder / "run") == 0
    assert all(len(words) > 8 for _, words in heard(folder / "run").values())
    return folder / "run"


def hub_dataset():
    datasets = pytest.importorskip("datasets")
    columns = {name: [getattr(u, name) for u in UTTERANCES] for name in ("id", "speaker", "text")}
    columns["audio"] = [{"bytes": u.audio.read_bytes(), "path": u.audio.name} for u in UTTERANCES]
    return datasets.Dataset.from_dict(columns).cast_column("audio", datasets.Audio(decode=False))


def as_parquet(folder):
    hub_dataset().to_parquet(folder / "train-00000-of-00001.parquet", batch_size=2)


def as_arrow(folder):
    hub_dataset().save_to_disk(folder, num_shards=2)


def as_webdataset(folder):
    webdataset = pytest.importorskip("webdataset")
    with webdataset.ShardWriter(f"{folder}/%02d.tar", maxcount=4, verbose=0) as shards:
        for u in UTTERANCES:
            fields = {"flac": u.audio.read_bytes(), "txt": u.text, "json": {"speaker": u.speaker}}
            shards.write({"__key__": u.id, **fields})


def as_compressed_tar(folder):
    stores.write_tar(UTTERANCES, folder / "all.tar.gz")


def as_nemo(folder):
    rows = []
    for shard in 0, 1:
        with tarfile.open(folder / f"audio_{shard}.tar", "w") as archive:
            for u in UTTERANCES[shard::2]:
                archive.add(u.audio, u.audio.name)
                row = {"audio_filepath": u.audio.name, "duration": soundfile.info(u.audio).duration}
                rows.append(row | {"text": u.text, "speaker": u.speaker, "shard_id": shard})
    (folder / "tarred_audio_manifest.json").write_text("\n".join(map(json.dumps, rows)))


def as_shar(folder):
    lhotse = pytest.importorskip("lhotse")
    cuts = []
    for u in UTTERANCES:
        cut = lhotse.Recording.from_file(u.audio, u.id).to_cut()
        labels = {"text": u.text, "speaker": u.speaker}
        cut.supervisions = [lhotse.SupervisionSegment(u.id, u.id, 0, cut.duration, **labels)]
        cuts.append(cut.with_id(u.id))
    lhotse.CutSet(cuts).to_shar(folder, {"recording": "flac"}, shard_size=4)


@pytest.mark.parametrize(
    "write", [as_parquet, as_arrow, as_webdataset, as_compressed_tar, as_nemo, as_shar]
)
def test_shards_give_the_words_of_the_files_and_their_own_text(write, from_files, tmp_path, capsys):
    (shards := tmp_path / "shards").mkdir()
    write(shards)
    before = sorted(shards.rglob("*"))
    capsys.readouterr()
    assert lvcsr("transcribe", shards, *MODEL, "-o", tmp_path / "run") == 0
    assert "passed over" not in capsys.readouterr().err
    assert heard(tmp_path / "run") == heard(from_files)
    assert sorted(shards.rglob("*")) == before

    reports = []
    for reference in shards, from_files.parent / "corpus.tsv":
        assert lvcsr("score", reference, tmp_path / "run", "--json") == 0
        reports.append(json.loads(capsys.readouterr().out))
    assert reports[0]["words"] == sum(len(u.text.split()) for u in UTTERANCES)
    assert reports[0]["wer"] == reports[1]["wer"]


def test_align_takes_its_text_from_shards(from_files, tmp_path, capsys):
    stores.write_parquet(UTTERANCES, tmp_path / "a.parquet")
    printed = []
    for corpus in tmp_path / "a.parquet", from_files.parent / "corpus.tsv":
        assert lvcsr("align", corpus, *MODEL, "--workers", 1) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] and printed[0].count("\n") > 60


@pytest.mark.parametrize("write", [stores.write_parquet, stores.write_tar])
def test_a_damaged_shard_fails_alone_and_is_tried_again(write, from_files, tmp_path, capsys):
    suffix = ".parquet" if write is stores.write_parquet else ".tar"
    good, bad = tmp_path / f"0{suffix}", tmp_path / f"1{suffix}"
    write(UTTERANCES[:3], good)
    write(UTTERANCES[3:], bad)
    whole = bad.read_bytes()
    bad.write_bytes(whole[:20_000])
    command = "transcribe", f"{tmp_path}/{{0..1}}{suffix}", *MODEL, "-o", tmp_path / "run"
    assert lvcsr(*command) == 1
    assert f"{bad} is" in capsys.readouterr().err
    assert ["error" in each for each in records(tmp_path / "run")] == [False] * 3 + [True]
    bad.write_bytes(whole)
    assert lvcsr(*command) == 0
    assert "from an earlier run" in capsys.readouterr().err
    assert heard(tmp_path / "run") == heard(from_files)


def test_a_corpus_of_many_waves_comes_out_whole_and_in_order(tmp_path, monkeypatch, capsys):
    alone = [replace(u, speaker="") for u in UTTERANCES]
    stores.write_files(alone, tmp_path / "files/all.tsv")
    stores.write_files(alone[:3], tmp_path / "files/first.tsv")
    stores.write_tar(alone[3:], tmp_path / "rest.tar")
    assert lvcsr("transcribe", tmp_path / "files/all.tsv", *MODEL) == 0
    expected = capsys.readouterr().out
    monkeypatch.setattr(waves, "WAVE_ROWS", 2)
    monkeypatch.setattr(waves, "WINDOW_ROWS", 1)
    monkeypatch.setattr(samples, "PART_ROWS", 2)
    command = "transcribe", tmp_path / "files/first.tsv", tmp_path / "rest.tar", *MODEL
    assert lvcsr(*command, "--workers", 1) == 0
    assert capsys.readouterr().out == expected
    for _ in range(2):
        assert lvcsr(*command, "--workers", 1, "-o", tmp_path / "run", "--format", "srt,ctm") == 0
        assert (tmp_path / "run/text").read_text() == expected
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["reused_seconds"] == summary["audio_seconds"] > 20
    assert len(list((tmp_path / "run/srt").iterdir())) == 6


def test_the_inputs_own_columns_come_through_to_the_results_and_the_table(tmp_path, capsys):
    stores.write_parquet(UTTERANCES[:2], tmp_path / "in.parquet")
    table = parquet.read_table(tmp_path / "in.parquet")
    own = {"votes": [3, None], "tags": [["a", "b"], []], "confidence": ["high", "low"]}
    for name, cells in own.items():
        table = table.append_column(name, pyarrow.array(cells))
    parquet.write_table(table, tmp_path / "in.parquet")
    shutil.copy(UTTERANCES[2].audio, tmp_path / "third.flac")
    (tmp_path / "in.csv").write_text("audio,Home Town\nthird.flac,Leeds\ngone.flac,York\n")
    command = "transcribe", tmp_path / "in.csv", tmp_path / "in.parquet", *MODEL
    assert lvcsr(*command, "--format", "parquet") == 2
    assert "--format parquet needs a folder" in capsys.readouterr().err
    assert lvcsr(*command, "--format", "parquet", "-o", tmp_path / "run") == 1
    results = records(tmp_path / "run")
    assert results[2]["columns"]["tags"] == ["a", "b"]
    written = parquet.read_table(tmp_path / "run/results.parquet").to_pydict()
    assert written["Home Town"] == ["Leeds", "York", None, None]
    assert written["votes"] == [None, None, 3, None]
    assert written["input_confidence"][2:] == ["high", "low"]
    assert written["input_text"][2:] == [u.text for u in UTTERANCES[:2]]
    for name in "id", "text", "confidence", "error":
        assert written[name] == [each.get(name) for each in results]

    assert lvcsr("transcribe", tmp_path / "in.parquet", *MODEL, "-o", tmp_path / "run") == 0
    assert parquet.read_table(tmp_path / "run/results.parquet").num_rows == 2


def test_a_missing_extra_is_named(tmp_path, monkeypatch, capsys):
    stores.write_parquet(UTTERANCES[:1], tmp_path / "a.parquet")
    for module in "pyarrow", "pyarrow.parquet", "s3fs", "gcsfs", "aiohttp":
        monkeypatch.setitem(sys.modules, module, None)
    for name, extra in [
        (tmp_path / "a.parquet", "parquet"),
        ("s3://bucket/a.wav", "s3"),
        ("gs://bucket/a.wav", "gs"),
        ("http://127.0.0.1/a.wav", "http"),
    ]:
        assert lvcsr("transcribe", name, *MODEL) == 2
        assert f'pip install ".[{extra}]"' in capsys.readouterr().err


def test_text_for_a_language_model_comes_from_parquet_as_from_json(tmp_path, capsys):
    rows = [
        {"n": 1, "title": "Rain", "story": {"body": "It rained for 3 days. Nobody minded."}},
        {"n": 2, "title": "Sun", "story": {"body": None}},
        {"n": 3, "title": "Wind and more", "story": {"body": "Dr. Lee paid $5 for a kite."}},
    ]
    parquet.write_table(pyarrow.Table.from_pylist(rows), tmp_path / "news.parquet", 2)
    (tmp_path / "news.jsonl").write_text("\n".join(map(json.dumps, rows)))
    for flags, lines in ((), 3), (("--text-column", "Title"), 3):
        printed = []
        for name in "news.parquet", "news.jsonl":
            assert lvcsr("lm", "normalize", tmp_path / name, *flags) == 0
            printed.append(capsys.readouterr())
        assert printed[0].out == printed[1].out and printed[0].out.count("\n") == lines
        assert ("left out: 1" in printed[0].err) == (not flags)
    (tmp_path / "news.parquet").write_bytes(b"PAR1 and no more")
    assert lvcsr("lm", "normalize", tmp_path / "news.parquet") == 2
    assert "is not Parquet, or is cut short" in capsys.readouterr().err
