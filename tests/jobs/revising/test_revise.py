"""`lvcsr revise`, on runs over real speech."""

import json
import os
import shutil
from pathlib import Path

import docx
import numpy as np
import pytest
import soundfile

from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.output.revisions import read_revisions

EXAMPLES = Path(__file__).parents[3] / "examples"
STORED = Path(__file__).parents[2] / "data/formats"
ANN = "The City Council voted on Monday to build a new bridge – across the river!"
BOB = "The company said it would hire 200 workers by the end of next year."
TRUE = f"Ann: {ANN}\n\nBob: {BOB}\n"


def lvcsr(*arguments):
    return main(list(map(str, arguments)))


def record(run, name="talk"):
    lines = (run / "results.jsonl").read_text("utf-8").splitlines()
    return {each["id"]: each for each in map(json.loads, lines)}[name]


def transcribe(audio, run, *flags):
    return lvcsr("transcribe", audio, "--model", "en", "--workers", 1, "-o", run, *flags)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A folder with two sentences as talk.wav, and their run."""
    folder = tmp_path_factory.mktemp("talk")
    sounds = [read_audio(EXAMPLES / f"{name}-1.flac") for name in ("female", "male")]
    soundfile.write(folder / "talk.wav", np.concatenate(sounds), 16000)
    assert transcribe(folder / "talk.wav", folder / "run", "--format", "all") == 0
    return folder


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original / "run", tmp_path / "run")


def spoil(run):
    """Replace some true words by one wrong one, and drop another. Returns the true words."""
    own = record(run)
    words, names = list(own["words"]), own["text"].split()
    first = names.index("build")
    own["words"][first : first + 4] = [words[first + 1] | {"word": "anew"}]
    own["words"] = [word for word in own["words"] if word["word"] != "hire"]
    own["text"] = " ".join(word["word"] for word in own["words"])
    (run / "results.jsonl").write_text(json.dumps(own) + "\n")
    return words


def test_an_edit_in_place_reaches_every_format_and_new_words_are_timed_by_their_sound(run, capsys):
    true = spoil(run)
    (run / "txt/talk.txt").write_text(TRUE, "utf-16", newline="\r\n")
    assert lvcsr("revise", run) == 0
    revised = record(run)
    assert (run / "txt/talk.txt").read_text("utf-8") == TRUE and not revised["unaligned"]
    changed = {"build", "a", "new", "bridge", "hire", "two", "hundred"}
    for new, old in zip(revised["words"], true, strict=True):
        slack = 0.06 if new["word"] in changed else 0
        assert new["word"] == old["word"]
        assert (new["start"], new["end"]) == pytest.approx((old["start"], old["end"]), abs=slack)
    assert "<v Bob>The company" in (run / "vtt/talk.vtt").read_text("utf-8")
    assert docx.Document(run / "docx/talk.docx").paragraphs[-1].text.endswith(f"] Bob: {BOB}")
    assert " Ann " in (run / "results.rttm").read_text() and "hire" in (run / "text").read_text()
    assert (run / ".lvcsr/edited/txt/talk-1.txt").read_text("utf-16") == TRUE
    capsys.readouterr()
    assert lvcsr("score", run, run, "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["errors"], figures["words"]) == (5, len(true))
    (truth := run.parent / "truth.txt").write_text(f"talk {revised['text']}\n")
    assert lvcsr("score", truth, run, "--recognized", "--json") == 0
    assert [each["errors"] for each in json.loads(capsys.readouterr().out)["systems"]] == [5, 0]


def test_a_revision_outlives_the_next_run_and_the_first_version_a_second_revision(
    original, run, capsys
):
    first = record(run)
    for text in TRUE.replace("Monday", "Sunday"), TRUE:
        (path := run.parent / "talk (1).txt").write_text(text, "utf-8")
        assert lvcsr("revise", run, path) == 0
    files = {path: path.read_bytes() for path in run.glob("*/talk.*")}
    capsys.readouterr()
    assert transcribe(original / "talk.wav", run) == 0
    assert {path: path.read_bytes() for path in files} == files and len(files) > 5
    assert "edited" not in capsys.readouterr().err
    assert [each.recognized.record for each in read_revisions(run)] == [first]


def test_subtitles_keep_a_person_s_cues_through_later_corrections_elsewhere(run):
    (path := run.parent / "talk.txt").write_text(TRUE, "utf-8")
    assert lvcsr("revise", run, path) == 0
    cues = [("0,100", "3,900", ANN.replace(" to ", "\nto ")), ("4,250", "9,000", BOB)]
    srt = "".join(
        f"{n}\n00:00:0{a} --> 00:00:0{b}\n{text}\n\n" for n, (a, b, text) in enumerate(cues, 1)
    )
    (run / "srt/talk.srt").write_text(srt, "utf-8")
    assert lvcsr("revise", run) == 0
    assert (run / "srt/talk.srt").read_text("utf-8") == srt
    assert (run / "txt/talk.txt").read_text("utf-8") == TRUE
    file = docx.Document(run / "docx/talk.docx")
    file.paragraphs[-1].runs[-1].text = BOB.replace("company", "Company")
    file.save(run / "docx/talk.docx")
    assert lvcsr("revise", run, "--subtitle-speakers", "--rename", "Ann=Zoë") == 0
    later = (run / "srt/talk.srt").read_text("utf-8")
    assert later.startswith(srt.split("\n\n")[0].replace("The", "Zoë: The"))
    assert "Bob: The Company" in later


def test_names_change_without_the_audio_and_so_does_text_with_a_warning(original, run, capsys):
    spoil(run)
    content = (run / "results.jsonl").read_text()
    (run / "results.jsonl").write_text(content.replace("talk.wav", "gone.wav"))
    (path := run.parent / "talk.txt").write_text(TRUE, "utf-8")
    assert lvcsr("revise", run, path) == 0
    assert "times are guessed" in capsys.readouterr().err and record(run)["unaligned"]
    assert lvcsr("revise", run, "--rename", "Ann=Bob", "--rename", "Bob=Ann") == 0
    assert (run / "txt/talk.txt").read_text("utf-8") == f"Bob: {ANN}\n\nAnn: {BOB}\n"
    assert lvcsr("revise", run, "--rename", "Eve=Ann") == 2
    assert "Its speakers are Ann, Bob" in capsys.readouterr().err
    shutil.copy(original / "talk.wav", original / "gone.wav")
    assert lvcsr("revise", run, path) == 0
    assert not record(run)["unaligned"]


def test_what_would_lose_text_is_refused(run, capsys):
    before = (run / "results.jsonl").read_bytes()
    other = "She opened the window and listened to the rain falling in the garden. " * 2
    for text, message in (other, "does not seem to be"), ("\n", "holds no words"):
        (path := run.parent / "talk.txt").write_text(text)
        assert lvcsr("revise", run, path) == 2
        assert message in capsys.readouterr().err
    (run / "txt/talk.txt").write_text(TRUE, "utf-8")
    (run / "srt/talk.srt").write_text(mine := "1\n00:00:00,000 --> 00:00:09,000\nThe city.\n")
    assert lvcsr("revise", run) == 2
    assert "both correct talk, and differ" in capsys.readouterr().err
    assert (run / "results.jsonl").read_bytes() == before
    os.utime(run / "srt/talk.srt", (1, 1))
    assert lvcsr("revise", run, run / "txt/talk.txt") == 0 and lvcsr("revise", run) == 0
    assert "before the last revision" in capsys.readouterr().err
    assert (run / "srt/talk.srt").read_text() == mine and BOB in record(run)["written"]
    (run / "summary.json").unlink()
    assert lvcsr("revise", run) == lvcsr("revise", run.parent) == 2


def test_a_recording_s_file_is_shared_out_among_its_parts(original, tmp_path):
    audio, run = original / "talk.wav", tmp_path / "run"
    border = round(soundfile.info(EXAMPLES / "female-1.flac").duration, 2)
    rows = f"a\t{audio}\t0\t{border}\tAnn\nb\t{audio}\t{border}\t{soundfile.info(audio).duration}\tBob\n"  # noqa: E501
    (tmp_path / "parts.tsv").write_text(f"id\taudio\tstart\tend\tspeaker\n{rows}")
    assert transcribe(tmp_path / "parts.tsv", run, "--format", "txt,srt") == 0
    said = record(run, "b")["words"]
    (run / "by-recording/talk.txt").write_text(TRUE, "utf-8")
    assert lvcsr("revise", run) == 0
    assert (run / "by-recording/talk.txt").read_text("utf-8") == TRUE
    assert (run / "txt/b.txt").read_text() == f"{BOB}\n"
    assert [word["start"] for word in record(run, "b")["words"]] == [w["start"] for w in said]
    srt = f"1\n00:00:00,000 --> 00:00:04,000\n{ANN}\n\n2\n00:00:05,000 --> 00:00:09,000\n{BOB}\n\n"
    (run / "by-recording/talk.srt").write_text(srt, "utf-8")
    assert lvcsr("revise", run, "--rename", "Bob=Robert") == 0
    assert (run / "by-recording/talk.srt").read_text("utf-8") == srt
    assert (run / "by-recording/talk.txt").read_text("utf-8") == TRUE.replace("Bob", "Robert")


def test_the_page_s_file_is_matched_by_its_id_in_a_folder_of_the_first_release(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    lattice = (run / "lattices/male-1.slf").read_bytes()
    paragraphs = [{"speaker": "Bob: <b>", "start": 0, "end": 4, "text": BOB}]
    saved = {"format": "lvcsr-edits", "format_version": 1, "id": "male-1", "paragraphs": paragraphs}
    (tmp_path / "download.json").write_text(json.dumps(saved))
    assert lvcsr("revise", run, tmp_path / "download.json", "--format", "txt") == 0
    assert (run / "txt/male-1.txt").read_text() == f"Bob: <b>: {BOB}\n"
    assert "200 workers" in " ".join((run / "srt/male-1.srt").read_text().split())
    assert (run / "lattices/male-1.slf").read_bytes() == lattice
    (run / "txt/male-1.txt").write_text(f"Bob: <b>: {BOB.upper()}\n")
    assert lvcsr("revise", run) == 0
    assert record(run, "male-1")["written"] == BOB.upper()


def test_the_stored_revised_folder_is_written_again_as_it_was(tmp_path, capsys):
    run = shutil.copytree(STORED / "revised", tmp_path / "run")
    assert lvcsr("revise", run, "--rename", "Ann=Eve") == 0
    expected = (STORED / "revised/srt/talk.srt").read_text("utf-8").replace("Ann: ", "Eve: ")
    assert (run / "srt/talk.srt").read_text("utf-8") == expected and "Eve: " in expected
    assert lvcsr("score", run, run, "--json") == 0
    assert json.loads(capsys.readouterr().out)["errors"] == 1


def test_a_renamed_voice_is_known_in_the_next_recording(original, encoder, tmp_path):
    flags, book = ("--model", "en-base", "--passes", 2, "--workers", 1), tmp_path / "team.voices"
    first = original / "talk.wav", "--speakers", 2, "-o", tmp_path / "first"
    assert lvcsr("transcribe", *first, *flags) == 0
    assert lvcsr("revise", tmp_path / "first", "--rename", "speaker-2=Bob", "--voices", book) == 0
    second = EXAMPLES / "male-2.flac", "--voices", book, "-o", tmp_path / "second"
    assert lvcsr("transcribe", *second, *flags) == 0
    assert [each["name"] for each in record(tmp_path / "second", "male-2")["speakers"]] == ["Bob"]


def test_a_detected_language_is_aligned_by_its_own_model(corpora, encoder, tmp_path):
    [first, *_] = read_corpus(corpora / "french/dev.tsv")
    run, corrected = tmp_path / "run", tmp_path / "corrected.txt"
    assert lvcsr("transcribe", first.audio, "--workers", 1, "-o", run) == 0
    corrected.write_text(text := f"Eh bien, {first.text}", "utf-8")
    assert lvcsr("revise", run, corrected) == 0
    revised = record(run, first.audio.stem)
    assert (revised["language"], revised["written"]) == ("fr", text)
