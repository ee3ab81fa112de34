"""A text gives the same paragraphs and speakers however it was saved."""

import textwrap
import zipfile

import docx
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from lvcsr.aligning.manuscript import Block
from lvcsr.errors import InputError
from lvcsr.jobs.texts.files import Earlier, read_manuscript
from tests.output.conftest import tokens as tokens

LONG = "Well, it began on a Monday, when the river rose over the old bridge and the road was shut."
TALK = [Block(LONG, "Zoë de Wit"), Block("Then: nothing.", "Zoë de Wit"), Block("And you?", "Bob")]
LINES = [f"Zoë de Wit: {LONG}", "Then: nothing.", "Bob: And you?"]
SAVED = {
    "plain": "\n\n".join(LINES).encode(),
    "notepad": "\r\n".join(LINES).encode("utf-16"),
    "wrapped": "\n\n".join(textwrap.fill(line, 40) for line in LINES).encode("cp1252"),
    "from word": "\r".join(["talk", *(f"[01:0{n}] {x}" for n, x in enumerate(LINES))]).encode(),
    "names above": f"Zoë de Wit (0:01):\n{LONG}\n\n{LINES[1]}\n\nBob :\nAnd you?".encode(),
}


@pytest.fixture
def earlier(tokens):
    return Earlier("talk", {"speaker-1"}, tokens("It was shut. Then nothing. And you?"))


@pytest.mark.parametrize("way", SAVED)
def test_plain_text_as_people_save_it(tmp_path, earlier, way):
    (tmp_path / "talk.txt").write_bytes(SAVED[way])
    assert read_manuscript(tmp_path / "talk.txt", earlier) == TALK


def test_a_table_of_turns_as_a_spreadsheet_saves_it(tmp_path):
    rows = f'Turns;\nSpeaker;Text\nZoë de Wit;"{LONG}"\n;\n;Then: nothing.\nBob;And you?\n'
    (tmp_path / "talk.turns.csv").write_text(rows, "utf-8-sig")
    assert read_manuscript(tmp_path / "talk.turns.csv") == TALK


def test_a_word_document_reads_as_with_its_changes_accepted(tmp_path, earlier):
    file = docx.Document()
    file.add_heading("An interview", level=0)
    file.add_paragraph(LINES[0])
    for content in (
        "<w:pPr><w:rPr><w:del/></w:rPr></w:pPr><w:r><w:t>Then: no</w:t></w:r>",
        "<w:del><w:r><w:delText>body</w:delText></w:r></w:del>"
        "<w:ins><w:r><w:t>thing.</w:t></w:r></w:ins>",
    ):
        file.element.body.sectPr.addprevious(parse_xml(f"<w:p {nsdecls('w')}>{content}</w:p>"))
    for cell, text in zip(file.add_table(1, 3).rows[0].cells, ["1:02", "Bob", "And you?"]):  # noqa: B905
        cell.text = text
    file.save(tmp_path / "talk.docx")
    assert read_manuscript(tmp_path / "talk.docx", earlier) == TALK


def test_subtitles_keep_their_lines_times_and_voices(tmp_path):
    cues = "00:01.000 --> 00:02.500\n<v Ann>Tom &amp; I\nwent.\n\n00:03.000 --> 00:04.000\nYes.\n"
    (tmp_path / "a.vtt").write_text(f"WEBVTT\n\n{cues}")
    assert read_manuscript(tmp_path / "a.vtt") == [
        Block("Tom & I\nwent.", "Ann", (1, 2.5)),
        Block("Yes.", None, (3, 4)),
    ]


def test_a_letter_or_a_name_with_a_comma_is_a_speaker_where_nobody_said_it(tmp_path, tokens):
    (tmp_path / "a.txt").write_text("Li, Bo: Good.\nD: Thank you.\nLi, Bo: Well, look: it works.")
    earlier = Earlier("a", (), tokens("Good. Thank you. Well look it works."))
    assert read_manuscript(tmp_path / "a.txt", earlier) == [
        Block("Good.", "Li, Bo"),
        Block("Thank you.", "D"),
        Block("Well, look: it works.", "Li, Bo"),
    ]


def test_a_book_s_headings_and_notes_are_no_speakers(tmp_path):
    lines = [
        "Chapter One: The Start",
        "It was late.",
        "Note: he lied.",
        "She said: go.",
        "He went.",
    ]
    (tmp_path / "a.txt").write_text("\n\n".join(lines))
    assert read_manuscript(tmp_path / "a.txt") == [Block(line) for line in lines]


def test_files_that_cannot_be_read_are_named(tmp_path):
    (tmp_path / "old.docx").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(tmp_path / "other.docx", "w") as archive:
        archive.writestr("a.txt", "hello")
    (tmp_path / "back.srt").write_text("1\n00:00:05,000 --> 00:00:04,000\nHello.\n")
    (tmp_path / "long.txt").write_text("word " * 700_000)
    for name, message in (
        ("old.docx", "Save it as .docx"),
        ("other.docx", "Save it as .docx"),
        ("none.docx", "Check the path"),
        ("back.srt", "ends before it starts"),
        ("long.txt", "over 3,000,000 characters"),
    ):
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            read_manuscript(tmp_path / name)


@pytest.mark.parametrize("times", ["", "1\n00:00:01,000 --> 00:00:02,000\n"])
def test_a_terminal_s_colour_codes_are_not_words(tmp_path, times):
    path = tmp_path / ("talk.srt" if times else "talk.txt")
    path.write_text(f"{times}\x1b[32mGood morning.\x1b[0m\n")
    assert [block.text for block in read_manuscript(path)] == ["Good morning."]
