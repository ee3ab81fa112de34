from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.ids import file_ids
from lvcsr.utterance import Command, Utterance


def make(folder, files):
    for name, text in files.items() if isinstance(files, dict) else ((name, "") for name in files):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_a_folder_gives_its_recordings_only(tmp_path):
    make(tmp_path, ["b.WAV", "a.mp3", "._a.mp3", "notes.txt", ".git/c.wav", "__MACOSX/d.wav"])
    make(tmp_path, ["more/e.f.flac"])
    (tmp_path / "more/loop").symlink_to(tmp_path)
    assert [u.id for u in read_corpus([tmp_path, tmp_path / "a.mp3"])] == ["a", "b", "e.f"]


def test_folders_enter_an_id_only_where_names_clash(tmp_path):
    make(tmp_path, ["x/mon/talk.wav", "x/tue/talk.wav", "x/tue/news.wav", "y/a.wav", "y/a.mp3"])
    assert {u.id for u in read_corpus(tmp_path)} == {
        *("mon/talk", "tue/talk", "news", "a.wav", "a.mp3")
    }


PARTS = ["/", "/a/", "/b/a/", "/a/b/"], ["a", "a.wav", "a.wav.mp3"], [".wav", ".mp3"]


@given(st.sets(st.tuples(*map(st.sampled_from, PARTS)).map("".join)))
def test_different_files_get_different_ids(names):
    assert len(set(file_ids(map(Path, names)).values())) == len(names)


def test_a_file_beside_its_conversions():
    names = "a.wav", "a.mp3", "a.wav.mp3"
    assert sorted(file_ids(map(Path, names)).values()) == sorted(names)


def test_librispeech(tmp_path):
    chapter = "dev-clean/84/121"
    make(
        tmp_path,
        {
            "SPEAKERS.TXT": ";ID |SEX| SUBSET\n84   | F | dev-clean\n",
            f"{chapter}/84-121.trans.txt": "84-121-0000 GO DO YOU HEAR\n",
            f"{chapter}/84-121-0000.flac": "",
        },
    )
    audio = tmp_path / chapter / "84-121-0000.flac"
    expected = Utterance("84-121-0000", audio, "84", "female", "GO DO YOU HEAR")
    assert read_corpus(tmp_path / "dev-clean") == [expected]


def test_kaldi_segments_and_speakers(tmp_path):
    make(
        tmp_path,
        {
            "audio/my talk.wav": "",
            "data/dev/wav.scp": "talk audio/my talk.wav\r\n",
            "data/dev/segments": "u1 talk 0.5 2.25\n\nu2\ttalk 3 -1\n",
            "data/dev/utt2spk": "u1 ann\n",
            "data/dev/spk2gender": "ann f\n",
            "data/dev/text": "u1 good  morning\nu2\n",
        },
    )
    audio = tmp_path / "audio/my talk.wav"
    assert read_corpus(tmp_path / "data/dev") == [
        Utterance("u1", audio, "ann", "female", "good morning", 0.5, 2.25),
        Utterance("u2", audio, start=3),
    ]


def test_a_command_needs_the_flag_and_reading_the_corpus_never_runs_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(tmp_path, {"wav.scp": "u touch ran |\n", "m.tsv": "audio\ntouch ran |\n"})
    with pytest.raises(InputError, match="line 1 is a shell command.*--allow-commands"):
        read_corpus(tmp_path)
    assert read_corpus(tmp_path, allow_commands=True)[0].audio == Command("touch ran", tmp_path)
    assert isinstance(read_corpus("m.tsv", allow_commands=True)[0].audio, Path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"wav.scp": "r a.wav\nr b.wav\n"}, "duplicate id"),
        ({"wav.scp": "r\n"}, "line 1: write `id file`"),
        ({"segments": "u other 0 1\n"}, "line 1: the recording other is not in wav.scp"),
        ({"segments": "u r 0\n"}, "line 1: write `utterance recording start end`"),
        ({"utt2spk": "r ann\nr bob\n"}, "utt2spk, line 2"),
    ],
)
def test_faults_in_a_kaldi_folder(tmp_path, files, message):
    make(tmp_path, {"wav.scp": "r a.wav\n"} | files)
    with pytest.raises(InputError, match=message):
        read_corpus(tmp_path)
