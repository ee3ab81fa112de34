"""Run folders and printed results, from results made up here."""

import unicodedata
from contextlib import closing
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from lvcsr.jobs.output.destinations import FolderOutput, PrintedOutput
from lvcsr.jobs.output.names import FileNames, spellings
from lvcsr.jobs.output.rendering import Renderer, Sources
from lvcsr.jobs.output.results import failure, labelled, success
from lvcsr.lm.reading.subtitles import parse_cues
from lvcsr.transcript import Transcript, Word
from lvcsr.utterance import Utterance


def result(name, text, **place):
    words = tuple(Word(word, n / 2, n / 2 + 0.4, 1.0) for n, word in enumerate(text.split()))
    heard = success(name, Transcript(text=text, words=words))
    return labelled(heard, Utterance(name, Path("talk.wav"), **place))


def write(folder, results, formats=("ctm", "srt", "vtt")):
    ids = [each.record["id"] for each in results]
    with closing(FolderOutput(folder, formats, None, ids)) as output:
        for row, each in enumerate(results):
            output.add(row, each)
        output.finish({})


def printed(form, results):
    lines = []
    output = PrintedOutput(form, None, lines.append, [each.record["id"] for each in results])
    for row, each in enumerate(results):
        output.add(row, each)
    output.finish({})
    return "\n".join(lines) + "\n"


def test_a_ctm_is_sorted_and_the_text_is_not(tmp_path):
    results = [result("b", "bee"), failure("c", "gone"), result("a b", "two"), result("a!", "one")]
    write(tmp_path, results)
    ctm = (tmp_path / "results.ctm").read_text()
    assert [line.split()[0] for line in ctm.splitlines()] == ["a!", "a%20b", "b"]
    assert printed("ctm", results) == ctm
    assert (tmp_path / "text").read_text().split()[1::2] == ["bee", "two", "one"]
    assert not (tmp_path / "by-recording").exists()


def test_parts_are_joined_on_the_clock_of_their_recording(tmp_path):
    parts = [
        result("late", "good bye", start=3600, channel=1, recording="talk"),
        result("over", "i say so", start=10.6, channel=2, recording="talk"),
        result("short", "hi", start=10, channel=1, recording="talk"),
    ]
    write(tmp_path, [*parts, result("whole", "yes"), failure("lost", "gone")])
    joint = tmp_path / "by-recording"
    lines = [line.split() for line in (joint / "results.ctm").read_text().splitlines()]
    assert [" ".join(fields[:3]) for fields in lines] == [
        *("talk 1 10.00", "talk 1 3600.00", "talk 1 3600.50"),
        *("talk 2 10.60", "talk 2 11.10", "talk 2 11.60", "whole 1 0.00"),
    ]
    for form in "srt", "vtt":
        cues = [cue[:3] for cue in parse_cues((joint / f"talk.{form}").read_text(), form)]
        assert cues == [(10, 10.6, "hi"), (10.6, 12, "i say so"), (3600, 3601, "good bye")]
        assert printed(form, parts) == (joint / f"talk.{form}").read_text()
    write(tmp_path, [result("whole", "yes")])
    assert not list(joint.iterdir())


def test_written_words_move_to_the_recording_s_clock_too():
    part = result("a", "hi", start=10, recording="talk")
    part.record["written_words"] = [part.record["words"][0] | {"word": "Hi!"}]
    document = Renderer(None, Sources()).part(part, "txt").on_recording_clock()
    assert document.written_words == [Word("Hi!", 10, 10.4, 1.0)]


@given(
    st.sets(st.text("aAé:É\u0301eıI. ", min_size=1, max_size=2) | st.sampled_from(["con ", "COM¹"]))
)
def test_ids_have_distinct_legal_names_whatever_the_case(ids):
    names = FileNames(ids)
    files = [names.of(each, ".srt") for each in ids]
    for fold in str.upper, str.casefold:
        assert len({unicodedata.normalize("NFD", fold(name)) for name in files}) == len(ids)
    assert all(name in spellings(each, ".srt") for each, name in zip(ids, files, strict=True))
    assert ":" not in "".join(files) and not {"con .srt", "COM¹.srt"} & set(files)


def test_only_ids_that_clash_change_their_names(tmp_path):
    write(tmp_path, [result(name, "hi") for name in ("Ann", "ann", "Bob")])
    names = {path.name.lower() for path in (tmp_path / "srt").iterdir()}
    assert len(names) == 3 and (tmp_path / "srt/Bob.srt").exists()


def test_a_kept_file_listed_under_its_old_case_is_not_deleted(tmp_path):
    write(tmp_path, [result(name, "hi") for name in ("a", "b", "gone")])
    if not (old := tmp_path / "srt/A.srt").exists():
        old.hardlink_to(tmp_path / "srt/a.srt")
    write(tmp_path, [result(name, "hi") for name in ("a", "B")])
    assert old.exists() and not (tmp_path / "srt/gone.srt").exists()
    assert [path.name.lower() for path in tmp_path.glob("srt/[bB].srt")] == ["b.srt"]
