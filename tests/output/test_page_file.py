import json
from pathlib import Path

import pytest

from lvcsr import InputError
from lvcsr.output.page_file import read_page_file

SAMPLE = Path(__file__).parents[1] / "data/formats/talk.edits.json"
TEXT = SAMPLE.read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_stored_sample_is_read_however_an_editor_saves_it(encoding, tmp_path):
    (path := tmp_path / "talk.edits (1).json").write_text(TEXT, encoding, newline="\r\n")
    assert read_page_file(path) == (
        "talk",
        (("Zoë Martin", 0.5, 2.1, "Who said “forty-two”?"), (None, 3, 3.4, "I did.")),
    )


def test_a_paragraph_is_one_line_and_an_empty_one_is_left_out(tmp_path):
    content = json.loads(TEXT)
    content["paragraphs"][0]["text"] = " \n"
    content["paragraphs"][1].update(text="I\ndid. \ud83d", speaker=" ")
    (path := tmp_path / "talk.json").write_text(json.dumps(content))
    assert read_page_file(path).paragraphs == ((None, 3, 3.4, "I did. ?"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:-30], "is not valid JSON"),
        ("[" * 1_000_000, "is not valid JSON"),
        ('{"text": "Hello.", "segments": []}', "was not saved by a transcript's page"),
        (TEXT.replace('version": 1', 'version": 2'), "has format version 2, but"),
        (TEXT.replace('"id"', '"name"'), "lacks its format_version, id or paragraphs"),
        (TEXT.replace("3.4", "NaN"), "paragraph 2: it needs"),
        (TEXT.replace('"I did."', "7"), "paragraph 2: it needs"),
    ],
    ids=["cut", "deep", "other", "newer", "no-id", "time", "text"],
)
def test_a_wrong_file_is_refused_with_its_cause(text, message, tmp_path):
    (path := tmp_path / "talk.json").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_page_file(path)
