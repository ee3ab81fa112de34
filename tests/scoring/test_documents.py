"""Transcripts without ids, and the conventions in which people write them."""

import json
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.jobs.scoring import score_files
from lvcsr.scoring import score

REFERENCE = "The cat sat on the mat.\nIt was warm.\n"
FORMS = {
    "a.txt": "the cat sat on\n\nthe hat it was warm",
    "a.srt": "1\n00:00:00,200 --> 00:00:04,300\n<i>The cat</i> sat\non the hat.\n\n"
    "2\n00:00:04,700 --> 00:00:09,000\n[music] It was warm.\n",
    "a.vtt": "WEBVTT\n\n00:00.2 --> 00:09.0\n<v Ann>The cat sat on the hat. It was warm.\n",
    "a.json": json.dumps({"text": " The cat sat on the hat. It was warm.", "segments": []}),
    "a.tsv": "speaker\ttext\nD\tThe cat sat on the hat.\nP\tIt was warm.\n",
    "timed.tsv": "start\tend\ttext\n0\t4000\tThe cat sat on the hat.\n4000\t9000\tIt was warm.\n",
    "a.stm": "f 1 bob 4.0 9.0 it was warm\nf 1 ann 0.0 4.0 the cat sat on the hat\n",
    "a.trn": "the cat sat on the hat it was warm (f)\n",
    "run/results.jsonl": '{"id": "f", "text": "the cat sat on the hat it was warm"}\n',
}


def errors(found):
    return found["errors"], found["words"]


@pytest.mark.parametrize("name", FORMS)
def test_a_document_against_any_form_of_one_recording(score_json, name):
    files = {"talk.txt": REFERENCE, name: FORMS[name]}
    assert errors(score_json(files, "talk.txt", name)) == (1, 9)
    assert errors(score_json(files, name, "a.srt" if name == "a.srt" else "talk.txt")) == (
        name != "a.srt",
        9,
    )


@pytest.mark.parametrize(
    "reference, hypothesis, expected",
    [
        (
            "The cat sat.\nIt was warm.\nThe dog slept.",
            "The cat sat.\nHe was warm.\nThe dog",
            (2, 9),
        ),
        ("Good morning, all.\nToday we start.", "Good morning all\nToday we stop", (1, 6)),
        ("the cat sat", "the hat sat", (1, 3)),
        ("der hund und\nder mann und der", "ein hund\nund der mann und der", (1, 7)),
        ("今天天气很好。\n我们去公园", "今天天气很好我们去花园", (1, 11)),
        ("It was warm.", "", (3, 3)),
        ("It was warm. (laughs)", "It was worm.", (1, 4)),
        # Ids: shared words, a run that is part done, and Kaldi's with few in common.
        ("one The cat.\ntwo It was.", "two it is\none the cat", (1, 4)),
        ("one a b\ntwo c d\nsix e f", "two c d", (4, 6)),
        ("a-1 x\na-2 y\na-3 z", "a-1 x\nb-2 y\nb-3 z", (2, 3)),
    ],
)
def test_first_words_are_ids_or_words(score_json, reference, hypothesis, expected):
    assert errors(score_json({"r": reference, "h": hypothesis}, "r", "h")) == expected


@pytest.mark.parametrize(
    "reference, hypothesis",
    [
        ("go left\ngo right", "go left\ngo light"),
        ("red fox\nblue jay\ngrey owl", "red fox\nblew jay\ngray owl"),
        ("00:01 red fox\n00:05 blue jay\n00:09 x", "00:01 red fox\n00:06 blue jay\n00:10 x"),
    ],
)
def test_a_doubt_is_refused_and_each_remedy_works(score_command, reference, hypothesis):
    status, _, message = score_command({"r": reference, "h": hypothesis}, "r", "h")
    assert status == 2
    for flags in "--no-ids", "--ref-format document", "--ref-format text":
        assert flags in message and score_command({}, "r", "h", *flags.split())[0] == 0


def test_ids_that_could_be_words_get_a_note(score_json):
    found = score_json({"r": "Ann a b\nBob c", "h": "Ann a b\nBob d"}, "r", "h")
    assert errors(found) == (1, 3) and "--no-ids" in found["notes"][0]


@given(st.integers(8, 60), st.integers(8, 60), st.integers(0, 20))
def test_line_breaks_change_no_score(tmp_path_factory, first, second, place):
    words = "So the cat sat on the mat, and it was warm there. The dog slept by the door. He woke"
    changed = words.split()
    changed[place % len(changed)] = "zebra"
    paths = [tmp_path_factory.getbasetemp() / name for name in ("r.txt", "h.txt")]
    paths[0].write_text(textwrap.fill(words, first))
    paths[1].write_text(textwrap.fill(" ".join(changed), second))
    report = score_files(*paths)
    assert (report.errors, report.words) == (1, len(changed))


def test_two_folders(score_command, score_json):
    files = {f"refs/{name}.txt": REFERENCE for name in ("x/talk", "y/talk", "call", "lost")}
    files |= {"hyps/x/talk.srt": FORMS["a.srt"], "hyps/y/talk.txt": REFERENCE}
    files |= {"hyps/y/talk.vtt": FORMS["a.vtt"], "hyps/call.mp3.txt": REFERENCE}
    found = score_json(files, "refs", "hyps")
    assert (errors(found), found["missing"], found["extra"]) == ((10, 36), ["lost"], [])
    assert "1 file not scored: y/talk.vtt" in score_command({}, "refs", "hyps")[2]


def test_a_folder_against_a_run(score_json, result_line):
    files = {"refs/2020/a.txt": "One two.", "refs/b.txt": "Three.", "refs/a.wav": ""}
    files["run/results.jsonl"] = result_line("a", "one too") + result_line("b", "three")
    assert errors(score_json(files, "refs", "run")) == (1, 3)
    assert errors(score_json({}, "refs/b.txt", "run")) == (0, 1)


def test_json_under_a_comment_is_not_taken_for_prose(score_command):
    files = {"p": '# predictions\n{"audio_filepath": "a.wav", "text": "a", "pred_text": "b"}\n'}
    assert score_command(files, "p", "p")[0] == 2


def test_nemo_predictions(score_json):
    rows = [{"audio_filepath": f"{name}.wav", "duration": 5, "text": "the cat"} for name in "abc"]
    rows[1]["pred_text"], rows[2]["pred_text"] = "a cat", ""
    found = score_json({"p.json": "\n".join(map(json.dumps, rows))}, "p.json", "p.json")
    assert (errors(found), found["missing"]) == ((5, 6), ["a"])


@pytest.mark.parametrize("channel, wrong", [(1, "bob"), (2, "ann"), (None, "bob")])
def test_a_run_is_scored_on_its_own_channel(score_json, result_line, channel, wrong):
    files = {
        "call.stm": "call A ann 0.0 6.0 good morning\ncall B bob 0.0 6.0 hello there\n",
        "run/results.jsonl": result_line("call", "hello there" if channel == 2 else "good morning"),
        "run/summary.json": json.dumps({"settings": {"channel": channel}}),
    }
    found = score_json(files, "call.stm", "run")
    assert found["errors"] == found["by_speaker"][wrong]["deletions"] == 2


def test_parts_and_wholes_meet_on_the_recordings_clock(score_json, result_line):
    parts = [
        json.loads(result_line(name, text)) | {"recording": "talk", "offset": offset}
        for name, text, offset in (("t2", "quite bell", 3.0), ("t1", "how are you", 0.0))
    ]
    files = {
        "parts": "\n".join(map(json.dumps, parts)),
        "whole": result_line("talk", "how are you quite bell", "11222"),
        "r.stm": "talk 1 A 0.0 3.0 how are you\ntalk 1 B 3.0 9.0 quite well\n",
        "r.txt": "How are you? Quite well.",
        "r.tsv": "id,audio,start,end,speaker,text\n"
        "t1,talk.wav,0,3,A,How are you?\nt2,talk.wav,3,9,B,Quite well.\n",
    }
    for reference in "r.stm", "r.txt", "r.tsv":
        for hypothesis in "parts", "whole":
            assert errors(score_json(files, reference, hypothesis)) == (1, 5)
    assert score_json({}, "r.tsv", "whole")["speaker_error"]["errors"] == 1


def test_scripts_without_spaces_go_by_character(score_command):
    files = {
        "r": "a 今天天气很好我们去公园\nb 我喜欢喝茶",
        "h": "a 今天天气很好我们去花园\nb 我 喜欢 喝 茶",
    }
    for mode in "basic", "none":
        first = score_command(files, "r", "h", "--normalize", mode)[1].splitlines()[0]
        assert first.split() == "character error 6.25% 1 of 16".split()  # noqa: SIM905
    mixed = score({"u": "我用 iPhone 打电话 ที่นี่"}, {"u": "我用iphone打电话ที่"})
    assert mixed.alignments["u"].reference == [*"我用", "iphone", *"打电话", "ที่", "นี่"]
    assert mixed.errors == 1
    assert not score({"u": "we flew to 北京 for a week of meetings"}, {"u": "we"}).by_character


@pytest.mark.parametrize(
    "reference, hypothesis, flags",
    [
        ("it cost twenty five dollars", "It cost $25.", "--normalize spoken"),
        ("we went [door slams] to the <unk> shop (laughs)", "we went to the shop", "--drop-tags"),
        ("we {breath} went (long pause) home", "we went ++UM++ home", "--drop-tags"),
    ],
)
def test_a_hint_names_the_flag_that_mends(score_json, reference, hypothesis, flags):
    before = score_json({"r": f"u1 {reference}", "h": f"u1 {hypothesis}"}, "r", "h")
    after = score_json({}, "r", "h", *flags.split())
    assert before["errors"] and [note.endswith(flags) for note in before["notes"]] == [True]
    assert (after["errors"], after["notes"]) == (0, [])


def test_no_hint_where_the_flag_would_not_help(score_json):
    files = {"r": "u1 [noise] room 12 is free", "h": "u1 [noise] room 13 is three"}
    assert score_json(files, "r", "h")["notes"] == []


def test_braces_inside_a_word_do_not_split_it(score_json):
    files = {"r.trn": "l’été é{tai}t très chau{d} (a-1)", "h.trn": "l'été était très chaud (a-1)"}
    assert errors(score_json(files, "r.trn", "h.trn")) == (0, 4)
