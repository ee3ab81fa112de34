"""Paragraphs, Whisper's JSON and RTTM, printed and in a run folder."""

import json
import math
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from lvcsr.errors import InputError
from lvcsr.jobs.output.destinations import FolderOutput, PrintedOutput
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import Result, failure, labelled, success
from lvcsr.jobs.scoring import score_files
from lvcsr.jobs.scoring.rttm import read_rttm
from lvcsr.output.document import Document
from lvcsr.output.formats import FORMATS
from lvcsr.transcript import Transcript
from lvcsr.utterance import Utterance

STORED = Path(__file__).parents[2] / "data/formats/documents"
NEW = ("txt", "json", "html", "rttm")
TALK = "[Ann_Lee] It cost $3.5_million. Is that much? [Bob] Yes. [Ann_Lee] <1> I see."


def format_txt(words, is_written):
    document = Document(name="a", words=words, written_words=words if is_written else ())
    return FORMATS["txt"].render(document)


def format_json(name, words, is_written, language):
    written = words if is_written else ()
    document = Document(name=name, words=words, written_words=written, language=language)
    return FORMATS["json"].render(document)


def write(folder, results, formats=NEW):
    ids = [each.record["id"] for each in results]
    with closing(FolderOutput(folder, formats, None, ids, Sources("en"))) as output:
        for row, each in enumerate(results):
            output.add(row, each)
        output.finish({})


def printed(form, results, is_one_recording=False, **settings):
    lines, ids = [], [each.record["id"] for each in results]
    sources = Sources("en", {}, is_one_recording)
    output = PrintedOutput(form, None, lines.append, ids, sources, **settings)
    for row, each in enumerate(results):
        output.add(row, each)
    output.finish({})
    return "".join(f"{line}\n" for line in lines)


def test_paragraphs_end_at_turns_and_at_long_pauses_between_sentences(tokens):
    assert format_txt(tokens(TALK), True) == (
        "Ann Lee: It cost $3.5 million. Is that much?\n\nBob: Yes.\n\nAnn Lee: I see.\n"
    )
    assert format_txt(tokens("One, <3> two. <3> Three."), True) == "One, two.\n\nThree.\n"
    assert format_txt(tokens("one <1> two <3> three"), False) == "one two\n\nthree\n"
    assert format_txt([replace(tokens("hi")[0], speaker="A\n\x1bB")], False) == "A B: hi\n"


def test_speech_with_no_pause_still_has_paragraphs_and_segments(tokens):
    words = tokens(" ".join(["So it goes on and on again."] * 100))
    paragraphs = format_txt(words, True).strip().split("\n\n")
    assert " ".join(paragraphs).split() == [word.word for word in words]
    assert all(40 <= len(each.split()) <= 120 and each.endswith(".") for each in paragraphs)
    segments = json.loads(format_json("a", tokens(" ".join(["on"] * 301)), False, None))["segments"]
    assert all(9 < each["end"] - each["start"] <= 30.001 for each in segments)
    assert sum(len(each["words"]) for each in segments) == 301


def test_json_has_whisper_s_fields(tokens):
    document = json.loads(format_json("talk", tokens(TALK), True, "en"))
    segments = document["segments"]
    assert [(each["id"], each["speaker"], each["text"]) for each in segments] == [
        (0, "Ann Lee", " It cost $3.5 million."),
        (1, "Ann Lee", " Is that much?"),
        (2, "Bob", " Yes."),
        (3, "Ann Lee", " I see."),
    ]
    assert document["text"] == "".join(word["word"] for each in segments for word in each["words"])
    # The fields of faster-whisper's Segment and Word, which are also the keys of openai-whisper.
    assert segments[2].keys() - {"speaker"} == {
        *("id", "seek", "start", "end", "text", "tokens", "words"),
        *("avg_logprob", "compression_ratio", "no_speech_prob", "temperature"),
    }
    word = {"word": " Yes.", "start": 1.8, "end": 2.1, "probability": 0.9, "speaker": "Bob"}
    assert segments[2]["words"] == [word]
    assert segments[2]["avg_logprob"] == pytest.approx(math.log(0.9), abs=1e-4)
    assert "speaker" not in format_json("a", [replace(tokens("hi")[0], confidence=0)], False, None)


def test_printing_gives_what_the_folder_holds(tmp_path, written):
    talk = written("my talk", TALK)
    write(tmp_path, [talk], (*NEW, "srt", "vtt"))
    for form in "txt", "json", "html", "srt", "vtt":
        text = (tmp_path / form / f"my talk.{form}").read_text("utf-8")
        assert printed(form, [talk]) == text and "much?" in text
    assert printed("rttm", [talk]) == (tmp_path / "results.rttm").read_text()
    assert read_rttm(tmp_path / "results.rttm")["my%20talk"]["1"] == [
        (0, 1.8, "Ann%20Lee"),
        (1.8, pytest.approx(2.1), "Bob"),
        (3.1, pytest.approx(3.7), "Ann%20Lee"),
    ]
    assert (tmp_path / "text").read_text().startswith("my%20talk it cost")


def test_several_inputs_silence_and_failures(tmp_path, written, tokens, caplog):
    spoken = success("b", Transcript(text="no pass", words=tokens("no pass")))
    results = [written("a", "Hi."), spoken, failure("c", "gone"), success("d", Transcript(text=""))]
    assert printed("txt", results) == "==> a <==\nHi.\n\n==> b <==\nno pass\n\n==> d <==\n\n"
    documents = map(json.loads, printed("json", results).splitlines())
    assert [(x["id"], x["text"]) for x in documents] == [
        ("a", " Hi."),
        ("b", " no pass"),
        ("d", ""),
    ]
    write(tmp_path, results)
    assert sorted(path.stem for path in tmp_path.glob("html/*")) == ["a", "b", "d"]
    assert "2 of the inputs 'unknown'. Add --speakers" in caplog.text


def test_only_a_person_with_one_recording_gets_the_written_text_unasked(written, tokens):
    talk, other = written("a", "Hi, you."), written("b", "No.")
    assert printed("text", [talk], for_a_person=True) == "Hi, you.\n"
    assert printed("text", [talk]) == "a hi you\n"
    assert printed("text", [talk, other], for_a_person=True) == "a hi you\nb no\n"
    spoken = success("a", Transcript(text="hi", words=tokens("hi")))
    assert printed("text", [spoken], for_a_person=True) == "a hi\n"


def test_parts_of_a_recording_are_the_turns_of_their_speakers(tmp_path, written, monkeypatch):
    def part(name, script, start, speaker):
        place = Utterance(name, tmp_path / "talk.wav", speaker, start=start, recording="talk")
        return labelled(written(name, script), place)

    parts = [part("a", "Fine.", 20, "Bob"), part("b", "How are you?", 10, "Ann")]
    write(tmp_path, parts)
    monkeypatch.chdir(tmp_path / "by-recording")  # a printed page links from the current folder
    for form in "txt", "json", "html":
        joint = (tmp_path / f"by-recording/talk.{form}").read_text("utf-8")
        assert printed(form, parts, is_one_recording=True) == joint
    assert printed("txt", parts, is_one_recording=True) == "Ann: How are you?\n\nBob: Fine.\n"
    turns = read_rttm(tmp_path / "results.rttm")["talk"]["1"]
    assert sorted(turns) == [(10, 10.9, "Ann"), (20, 20.3, "Bob")]


def test_a_run_keeps_its_own_files_up_to_date_and_leaves_the_user_s_alone(tmp_path, written):
    (tmp_path / "txt").mkdir()
    (tmp_path / "txt/notes.txt").write_text("mine")
    write(tmp_path, [written("a", "One.")], ["json"])
    write(tmp_path, [written("b", "Two.")], ["text"])
    assert [path.name for path in tmp_path.glob("json/*")] == ["b.json"]
    with pytest.raises(InputError, match="txt was not written by this run"):
        write(tmp_path, [written("b", "Two.")], ["txt"])
    assert [path.read_text() for path in tmp_path.glob("txt/*")] == ["mine"]


def test_the_stored_documents_are_still_written_and_scored():
    result = Result(json.loads((STORED / "results.jsonl").read_text("utf-8")))
    then = json.loads((STORED / "talk.json").read_text("utf-8"))
    now = json.loads(printed("json", [result]))
    assert now.keys() >= then.keys() and now["text"] == then["text"]
    for new, old in zip(now["segments"], then["segments"], strict=True):
        assert new.keys() >= old.keys() and new["words"] == old["words"]
    assert printed("rttm", [result]) == (STORED / "talk.rttm").read_text()
    report = score_files(STORED / "results.jsonl", STORED / "talk.json")
    assert (report.sentences, report.errors) == (1, 0)
