"""A file that a person edited outlives the next run."""

import json
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from lvcsr.jobs.output.destinations import FolderOutput
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import Result
from lvcsr.output.cues import SubtitleStyle

FIRST_RELEASE = Path(__file__).parents[2] / "data/formats/run"


def write(folder, results, formats=("txt", "srt", "trn"), style=None, is_killed=False):
    ids, sources = [each.record["id"] for each in results], Sources("en", subtitle_style=style)
    with closing(FolderOutput(folder, formats, None, ids, sources)) as output:
        for row, each in enumerate(results):
            output.add(row, each)
        if not is_killed:
            output.finish({})


def test_edited_files_are_kept_and_named_and_the_others_follow_the_run(tmp_path, written, caplog):
    write(tmp_path, [written(name, "One.") for name in "abcd"])
    edited = ["txt/a.txt", "srt/b.srt", "txt/c.txt", "txt/notes.txt", "results.trn"]
    for name in *edited, "text":
        (tmp_path / name).write_text("mine")
    for _ in range(2):
        caplog.clear()
        write(tmp_path, [written(name, "Two.") for name in "ab"])
        assert all(str(tmp_path / name) in caplog.text for name in edited)
    assert {(tmp_path / name).read_text() for name in (*edited, "text.edited")} == {"mine"}
    assert all("Two." in (tmp_path / name).read_text() for name in ("txt/b.txt", "srt/a.srt"))
    assert (tmp_path / "text").read_text() == "a two\nb two\n"
    assert not (tmp_path / "txt/d.txt").exists()
    (tmp_path / "txt/a.txt").unlink()
    write(tmp_path, [written("a", "Two.")])
    assert (tmp_path / "txt/a.txt").read_text() == "Two.\n"


def test_a_killed_run_and_a_moved_folder_make_nothing_look_edited(tmp_path, written, caplog):
    write(tmp_path / "run", [written("a", "One.")])
    write(tmp_path / "run", [written("a", "Two.")], is_killed=True)
    with open(tmp_path / "run/.lvcsr/written", "ab") as ledger:
        ledger.write(b"cut")
    moved = shutil.copytree(tmp_path / "run", tmp_path / "moved", copy_function=shutil.copy)
    for text in "Three.", "Four.":
        write(moved, [written("a", text)])
    assert (moved / "txt/a.txt").read_text() == "Four.\n" and not caplog.text


def test_the_first_release_s_folder_keeps_only_its_edited_file(tmp_path, caplog):
    run = shutil.copytree(FIRST_RELEASE, tmp_path / "run", copy_function=shutil.copy)
    mine = (run / "srt/male-1.srt").read_text().replace("e", "E", 1)
    (run / "srt/male-1.srt").write_text(mine)
    os.utime(run / "srt/male-1.srt", (0, 0))
    shutil.rmtree(run / "lattices")
    records = map(json.loads, (run / "results.jsonl").read_text().splitlines())
    write(run, [Result(each | {"words": each["words"][:1], "text": "x"}) for each in records], ())
    assert (run / "srt/male-1.srt").read_text() == mine
    assert caplog.text.count(f"{run}{os.sep}") == 1 and "male-1.srt" in caplog.text
    assert (run / "vtt/male-1.vtt").read_text().count("-->") == 1


@pytest.mark.parametrize(
    ("then", "is_newer", "is_kept"),
    [
        ("A: It hurts,\n\nB: where?\n", False, False),  # as the second release wrote it
        ("A: It\n\nhurts,\n\nB: where?\n", True, True),
        ("A: It hurts;\n\nB: where?\n", False, True),
        ("Ann: It hurts,\n\nB: where?\n", False, True),
    ],
)
def test_the_second_release_s_layout_is_no_edit(tmp_path, written, then, is_newer, is_kept):
    talk = written("a", "[A] It hurts, [B] where?")
    write(tmp_path, [talk])
    (tmp_path / ".lvcsr/written").unlink()
    (tmp_path / "txt/a.txt").write_text(then)
    os.utime(tmp_path / "txt/a.txt", (2**31 - 1,) * 2 if is_newer else (0, 0))
    write(tmp_path, [talk])
    assert ((tmp_path / "txt/a.txt").read_text() == then) == is_kept


def test_a_folder_remembers_the_style_of_its_subtitles(tmp_path, written):
    talk = written("a", "[Ann] Hello.")
    write(tmp_path, [talk], style=SubtitleStyle(subtitle_speakers=True))
    write(tmp_path, [talk])
    assert "Ann: Hello." in (tmp_path / "srt/a.srt").read_text()
