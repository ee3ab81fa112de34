"""Other toolkits' layouts, lists of paths, and texts beside the audio."""

import gzip
import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus, tables
from lvcsr.jobs.corpus.sidecars import read_sidecar
from lvcsr.utterance import Command, Utterance
from tests.jobs.corpus.test_folders import make

SOURCE = {"type": "file", "channels": [0, 1], "source": "wav/u.wav"}
RECORDING = {"id": "r", "sources": [SOURCE], "sampling_rate": 16000, "duration": 9.0}
SUPERVISION = {"id": "u", "recording_id": "r", "start": 1.5, "duration": 2, "channel": 1}
SUPERVISION |= {"text": "hello", "speaker": "ann"}
CUT = {"id": "u", "start": 1, "duration": 4, "channel": 1, "type": "MonoCut"}
CUT |= {"recording": RECORDING, "supervisions": [SUPERVISION | {"start": 0.5}]}
SAMPLES = {"file": "{data_root}/wav/u.wav", "start": 24000, "stop": 56000}
WHOLE, PART = {}, {"speaker": "ann", "start": 1.5, "end": 3.5}
SIDE = PART | {"channel": 2}
LAYOUTS = {
    "wenet": (WHOLE, {"d/data.list": '{"key": "u", "wav": "wav/u.wav", "txt": "hello"}'}),
    "deepspeech": (WHOLE, {"m.csv": "wav_filename,wav_filesize,transcript\nwav/u.wav,1,hello"}),
    "datasets": (WHOLE, {"m.jsonl": '{"audio": {"path": "wav/u.wav"}, "sentence": "hello"}'}),
    "audiofolder": (WHOLE, {"wav/metadata.csv": "file_name,transcription\nu.wav,hello"}),
    "named column": (WHOLE, {"wav/metadata.csv": "speech_file_name,transcription\nu.wav,hello"}),
    "list column": (
        WHOLE,
        {"wav/metadata.jsonl": '{"audio_file_names": ["u.wav"], "text": "hello"}'},
    ),
    "speechbrain csv": (
        PART,
        {"m.csv": "ID,wav,start,stop,spk_id,wrd\nu,$data_root/wav/u.wav,24000,56000,ann,hello"},
    ),
    "speechbrain json": (
        PART,
        {"m.json": json.dumps({"u": {"wav": SAMPLES, "words": "hello", "spk_id": "ann"}})},
    ),
    "kaldi": (
        SIDE,
        {"k/wav.scp": "r wav/u.wav", "k/segments": "u r 1.5 3.5 1"}
        | {"k/text": "u hello", "k/utt2spk": "u ann"},
    ),
    "lhotse cuts": (SIDE, {"l/cuts.jsonl": json.dumps(CUT)}),
    "lhotse supervisions": (
        SIDE,
        {"l/x_supervisions.jsonl": json.dumps(SUPERVISION)}
        | {"l/x_recordings.jsonl": json.dumps(RECORDING)},
    ),
}
TEXTS = {
    "a.txt": "Good morning, all.\n",
    "a.wav.TXT": "0 46797 Good morning, all.",
    "a.lab": "0 10 sil\n10 20 Good\n20 30 morning,\n30 40 all.\n",
    "a.en.srt": "1\n00:00:00,200 --> 00:00:04,300\n[music] <i>Good</i>\nmorning, all.\n",
    "a.vtt": "WEBVTT\n\n00:01.000 --> 00:02.000\nGood morning, all.\n",
    "a.TextGrid": 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n2\n<exists>\n1\n'
    '"IntervalTier"\n"words"\n0\n2\n1\n0\n2\n"Good morning, all."\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_utterance(tmp_path, layout, caplog):
    facts, files = LAYOUTS[layout]
    make(tmp_path, {"wav/u.wav": "", **files})
    expected = [replace(Utterance("u", tmp_path / "wav/u.wav", text="hello"), **facts)]
    first = tmp_path / next(iter(files))
    assert read_corpus(first) == expected
    assert first.parent == tmp_path or read_corpus(first.parent) == expected
    assert not caplog.text


def test_lhotse_s_recordings_alone_and_beside_their_supervisions(tmp_path):
    sides = [SOURCE | {"channels": [n], "source": f"{n}.wav"} for n in (0, 1)]
    files = {"recordings.jsonl": RECORDING | {"sources": sides}, "supervisions.jsonl": SUPERVISION}
    make(tmp_path, {name: json.dumps(record) for name, record in files.items()})
    wholes = read_corpus(tmp_path / "recordings.jsonl")
    assert [(u.id, u.audio.name) for u in wholes] == [("r-ch1", "0.wav"), ("r-ch2", "1.wav")]
    [part] = read_corpus(tmp_path / name for name in files)
    assert (part.id, part.audio.name, part.channel) == ("u", "1.wav", None)


def test_lhotse_s_commands_need_the_flag(tmp_path):
    record = RECORDING | {"sources": [SOURCE | {"type": "command", "source": "cat u.wav"}]}
    (path := tmp_path / "r.jsonl").write_text(json.dumps(record))
    with pytest.raises(InputError, match="--allow-commands"):
        read_corpus(path)
    assert read_corpus(path, allow_commands=True)[0].audio == Command("cat u.wav", Path.cwd())


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (SUPERVISION, "name no files"),
        ({"id": "u", "tracks": [], "type": "MixedCut"}, "mixed"),
        (CUT | {"recording": RECORDING | {"transforms": [{"name": "Speed"}]}}, "another speed"),
        (RECORDING | {"sources": [SOURCE | {"type": "memory"}]}, "of type `memory`"),
        (CUT | {"recording": RECORDING | {"sources": [SOURCE] * 33}}, "at most 64 channels"),
        (CUT | {"supervisions": [SUPERVISION | {"channel": 5}]}, "line 1 is not a whole"),
    ],
)
def test_what_lhotse_holds_and_cannot_be_read_is_refused(tmp_path, record, message):
    (tmp_path / "m.jsonl").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        read_corpus(tmp_path / "m.jsonl")


def test_a_list_of_paths(tmp_path, caplog):
    make(tmp_path, ["a, b.wav", "sub/c.ulaw"])
    listed = tmp_path / "list.txt"
    listed.write_text('# calls\r\n"a, b.wav"\r\n\r\nsub\\c.ulaw\r\ngone.mp3', "utf-16")
    assert [u.id for u in read_corpus([listed, tmp_path / "sub"])] == ["a, b", "c", "gone"]
    assert "list.txt, line 5" in caplog.text


def test_a_dash_is_standard_input(caplog):
    assert read_corpus("-") == [Utterance("stdin", Path("-"))]
    assert not caplog.text


def test_a_folder_counts_and_names_what_it_passes_over(tmp_path, caplog):
    make(tmp_path, ["a.weba", "a.txt", "b.m2ts", "odd.xyz", *(f"{n}.jpg" for n in range(30))])
    assert [u.id for u in read_corpus(tmp_path, texts=False)] == ["a", "b"]
    assert "passed over 31 files" in caplog.text
    assert "odd.xyz" in caplog.text and "30 .jpg" in caplog.text


def test_metadata_hides_no_recording(tmp_path, caplog):
    make(tmp_path, {"x/metadata.csv": "file_name,text\nb.wav,hi", "y/metadata.csv": "c|hi|hi"})
    make(tmp_path, ["x/a.wav", "x/b.wav", "y/c.wav"])
    assert {u.id: u.text for u in read_corpus(tmp_path)} == {"a": "", "b": "hi", "c": ""}
    assert "has no header" in caplog.text


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_beside_its_recording(tmp_path, name, caplog):
    make(tmp_path, {"a.wav": "", "b.wav": "", name: TEXTS[name]})
    for inputs in tmp_path, sorted(tmp_path.iterdir()):
        assert [u.text for u in read_corpus(inputs)] == ["Good morning, all.", ""]
    assert "b.txt is missing" in caplog.text and "passed over" not in caplog.text


def test_a_sentence_may_start_with_numbers(tmp_path):
    make(tmp_path, {"a.txt": "1914 1918 were years of war"})
    assert read_sidecar(tmp_path / "a.txt") == "1914 1918 were years of war"


def test_limits_are_stated(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_LINES", 1000)
    (tmp_path / "blank.tsv.gz").write_bytes(gzip.compress(b"audio\n" + b"\n" * 5000))
    (tmp_path / "dash.csv").write_text("audio\n" + "-" * 20000)
    for name, message in ("blank.tsv.gz", "over 1,000 lines"), ("dash.csv", "at most 4,096"):
        with pytest.raises(InputError, match=message):
            read_corpus(tmp_path / name)


PIECES = [*'",;|\t\n{}[]:-\\/ .0', "null", "[]", "{}", "1e999", "nan", '"\\ud800"', "\\u0000", "é"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_fuzzed_corpora_are_read_or_refused(tmp_path, layout, rounds=60):
    files, chance = LAYOUTS[layout][1], random.Random(layout)
    for _ in range(rounds):
        name = chance.choice(list(files))
        text = files[name]
        for _ in range(chance.randint(1, 2)):
            place = chance.randrange(len(text))
            text = text[:place] + chance.choice(PIECES) + text[place + chance.randrange(5) :]
        make(tmp_path, files | {name: text})
        try:
            utterances = read_corpus(tmp_path / next(iter(files)))
        except InputError:
            continue
        for each in utterances:
            assert f"{each.id}{each.text}{each.recording}".encode() and each.id
            assert 0 <= each.start < (each.end or 1e15) and each.channel != 0


def test_lhotses_windows_give_no_audio_twice_and_none_outside_a_cut(tmp_path, caplog):
    lhotse = pytest.importorskip("lhotse")
    soundfile.write(tmp_path / "talk.wav", np.zeros(54 * 8000), 8000)
    whole = lhotse.Recording.from_file(tmp_path / "talk.wav").to_cut()
    spans = (0, 8), (8.5, 15.5), (25, 15), (41, 3), (45, 4)
    whole.supervisions = [
        lhotse.SupervisionSegment(f"s{n}", "talk", *span, text=f"t{n}")
        for n, span in enumerate(spans)
    ]

    def read(cuts):
        lhotse.CutSet(list(cuts)).to_file(tmp_path / "cuts.jsonl")
        return [(u.start, u.end, u.text) for u in read_corpus(tmp_path / "cuts.jsonl")]

    crossed = [(start, start + 10, "") for start in (0, 10, 20, 30)]
    assert read(whole.cut_into_windows(10)) == [
        *crossed,
        (41, 44, "t3"),
        (45, 49, "t4"),
        (50, 54, ""),
    ]
    assert "runs past the edge of 4 cuts" in caplog.text
    assert read([whole.truncate(duration=5)]) == [(0, 5, "")]
    trimmed = [(start, start + length, f"t{n}") for n, (start, length) in enumerate(spans)]
    assert read(whole.trim_to_supervisions()) == read([whole]) == trimmed
