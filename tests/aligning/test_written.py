"""`lvcsr align` on a text as people write it."""

import json
import shutil

import pytest

from lvcsr.jobs.cli import main
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.lm.reading.subtitles import parse_cues
from lvcsr.utterance import Utterance


def test_the_audio_chooses_each_token_s_reading_in_a_long_recording(reading):
    said = [word for sentence in reading.sentences for word in sentence.text.split()]
    text, at = [((word,),) for word in said], said.index("hundred") - 1
    text[at : at + 2] = [(("two", "oh", "oh"), ("twenty", "oh"), ("two", "hundred")), ()]
    text[2] = (("council",), ("can", "sell", "it"))
    aligner = load_aligner("en", None, "cpu", None, {*said, "oh", "twenty", "can", "sell"})
    aligned = aligner.align_readings(Utterance("all", reading.audio), text)
    assert [word.label for word in aligned.words] == said and not list(aligned.mismatches())
    assert aligned.token_stops[at - 1 : at + 2] == (at, at + 2, at + 2)


def turns(reading):
    names = [sentence.id.split("-")[0].title() for sentence in reading.sentences]
    return [(n, f"{s.text.capitalize()}.") for n, s in zip(names, reading.sentences, strict=True)]


def test_labels_and_a_table_of_turns_give_the_same_subtitles(reading, tmp_path, capsys):
    (tmp_path / "a.txt").write_text("".join(f"{name}: {text}\n" for name, text in turns(reading)))
    assert main(["align", str(reading.audio), str(tmp_path / "a.txt"), "--format", "vtt"]) == 0
    printed = capsys.readouterr().out
    cues = parse_cues(printed, "printed")
    assert [(cue.speaker, cue.text) for cue in cues] == turns(reading)
    for cue, start, end in zip(cues, reading.starts, reading.starts[1:], strict=False):
        assert start - 0.1 < cue.start < cue.end < end + 0.1
    (folder := tmp_path / "talks").mkdir()
    shutil.copy(reading.audio, folder / "b.wav")
    rows = [("speaker", "text"), *turns(reading)]
    (folder / "b.turns.tsv").write_text("".join(f"{name}\t{text}\n" for name, text in rows))
    assert main(["align", str(folder / "b.wav"), "-o", str(tmp_path), "--format", "vtt"]) == 0
    assert (tmp_path / "vtt/b.vtt").read_text() == printed


def test_a_wrong_word_fits_worst_and_a_preface_is_left_out(reading, tmp_path, capsys):
    first, text = reading.sentences[0], tmp_path / "read.txt"
    preface = "Purple elephants juggle seventeen marmalade sandwiches quietly. " * 3
    text.write_text(f"{preface}\n\n{first.text.replace('bridge', 'ridge')}")
    assert main(["align", str(first.audio), str(text), "-o", str(tmp_path / "out")]) == 0
    record = json.loads((tmp_path / "out/results.jsonl").read_text())
    assert record["written"] == first.text.replace("bridge", "ridge")
    found = (word for word in record["words"] if word["confidence"])
    fits = sorted((word["confidence"], word["word"]) for word in found)
    assert fits[0][1] == "ridge" and fits[len(fits) // 2][0] > 0.95
    assert "21 words are not in the recording" in capsys.readouterr().err
    assert record["unaligned"][0]["words"].startswith("purple elephants")
    assert record["audio"] == str(first.audio)


def test_subtitles_keep_their_division_and_get_true_times(reading, tmp_path, capsys):
    first, late = reading.sentences[0], tmp_path / "late.srt"
    halves = first.text.replace(" to ", "|to\n").split("|")
    late.write_text(
        "".join(f"1\n00:01:0{n},000 --> 00:01:09,000\n{x}\n\n" for n, x in enumerate(halves))
    )
    assert main(["align", str(first.audio), str(late), "--format", "srt"]) == 0
    cues = parse_cues(capsys.readouterr().out, "printed", keeps_lines=True)
    assert [cue.text for cue in cues] == halves
    assert cues[1].end == pytest.approx(reading.starts[1], abs=0.7)


def test_a_run_s_results_are_not_overwritten(reading, tmp_path):
    first = reading.sentences[0]
    (tmp_path / "results.jsonl").write_text("mine")
    (tmp_path / "a.txt").write_text(first.text)
    command = ["align", str(first.audio), str(tmp_path / "a.txt"), "-o", str(tmp_path)]
    assert main([*command, "--format", "srt"]) == 2 and main(command) == 0
    assert (tmp_path / "results.jsonl").read_text() == "mine" and (tmp_path / "words.ctm").exists()
