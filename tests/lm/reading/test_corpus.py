import bz2
import csv
import gzip
import html
import io
import json
import logging
import lzma
import textwrap

import pytest

from lvcsr.errors import InputError
from lvcsr.lm.reading.corpus import read_sentences

PARAGRAPHS = [
    'The café on Main St. opened in 1998, and its owner, Mr. Müller, said "it has never closed" '
    "to anyone who asked him about the long winter of that year.",
    "Prices rose 3.5% & wages fell; the town council, which meets twice a month in the old "
    "school, could not say why. Nobody else could.",
]
SENTENCES = [
    "the cafe on main street opened in nineteen ninety eight and its owner mister muller said it "
    "has never closed to anyone who asked him about the long winter of that year",
    "prices rose three point five percent and wages fell the town council which meets twice a "
    "month in the old school could not say why",
    "nobody else could",
]
PLAIN = "\n".join(PARAGRAPHS) + "\n"
WRAPPED = "\n\n".join(textwrap.fill(paragraph, 50) for paragraph in PARAGRAPHS)
ESCAPED = [html.escape(textwrap.fill(paragraph, 50)) for paragraph in PARAGRAPHS]
RECORDS = [{"id": n, "title": "A title", "text": text} for n, text in enumerate(PARAGRAPHS)]


def table(header, delimiter=",", above="", texts=PARAGRAPHS):
    file = io.StringIO()
    rows = [[n, text, "A title"] for n, text in enumerate(texts)]
    csv.writer(file, delimiter=delimiter).writerows([header] * bool(header) + rows)
    return above + file.getvalue()


FILES = {
    "plain.txt": PLAIN,
    "wrapped.txt": WRAPPED,
    "indented.txt": "\n".join(textwrap.fill(p, 50, initial_indent="   ") for p in PARAGRAPHS),
    "book.txt": "Licence.\n*** START OF THE PROJECT GUTENBERG EBOOK X ***\n"
    f"{WRAPPED}\n*** END OF THE PROJECT GUTENBERG EBOOK X ***\nLicence.",
    "lines.jsonl": "\n\n".join(map(json.dumps, RECORDS)),
    "fenced.jsonl": "\n".join(["# Export", "```json", *map(json.dumps, RECORDS), "```"]),
    "json-without-suffix": "\n".join(map(json.dumps, RECORDS)),
    "array.json": json.dumps(RECORDS, indent=2),
    "wrapper.json": json.dumps({"count": 2, "articles": RECORDS}, indent=2),
    "nested.jsonl": json.dumps({"url": "a", "story": {"paragraphs": PARAGRAPHS}}),
    "tags.jsonl": json.dumps({"content": "".join(f"<p>{text}</p>" for text in ESCAPED)}),
    "comma.csv": table(["id", "text", "title"]),
    "csv-without-suffix": table(["id", "text", "title"]),
    "semicolon.csv": table(["Id", " TEXT ", "Title"], ";", above="sep=;\nMy export;;\n;;\n"),
    "unusual.csv": table(["id", "story", "title"]),
    "headless.csv": table([]),
    "tabs.tsv": table(["id", "text", "title"], "\t", texts=WRAPPED.split("\n\n")),
    "unquoted.tsv": f'id\ttext\n1\t"{PARAGRAPHS[0]}\n2\t{PARAGRAPHS[1]}',
    "one-column.csv": "text\n" + PLAIN,
    "page.html": "<!DOCTYPE html><html><head><title>Site</title><style>p {}</style></head><body>"
    "<nav><a>Home</a></nav><script>if (1 < 2) go()</script><!-- note --><![if !IE]>"
    f"<p>{ESCAPED[0].replace('owner', '<b>own</b>er')}<p>{ESCAPED[1]}</body></html>",
    "reuters.sgm": '<!DOCTYPE lewis SYSTEM "lewis.dtd">\n<REUTERS><DATE>1-MAY</DATE><TEXT>&#2;\n'
    f"<TITLE>A TITLE</TITLE><DATELINE>ROME - </DATELINE><BODY>{ESCAPED[0]}\n    {ESCAPED[1]}\n"
    " Reuter\n&#3;</BODY></TEXT></REUTERS>",
    "newswire": "".join(
        f"<DOC>\n<DOCNO>7</DOCNO><HL>A title</HL>\n<TEXT>\n<P>\n{text}\n</P>\n</TEXT>\n</DOC>\n"
        for text in ESCAPED
    ),
}


def sentences(*paths, **options):
    return "".join(read_sentences(paths, **options)).splitlines()


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="")
    return path


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_sentences(tmp_path, name):
    assert sentences(write(tmp_path / name, FILES[name])) == SENTENCES


@pytest.mark.parametrize("name", ["wrapped.txt", "comma.csv", "page.html"])
@pytest.mark.parametrize(
    ("encoding", "line_end", "compress"),
    [
        ("utf-8-sig", "\r\n", gzip.compress),
        ("utf-16", "\r\n", bytes),
        ("cp1252", "\r", bz2.compress),
        ("latin-1", "\n", lzma.compress),
    ],
)
def test_the_way_of_saving_changes_nothing(tmp_path, name, encoding, line_end, compress):
    path = tmp_path / name
    path.write_bytes(compress(line_end.join(FILES[name].splitlines()).encode(encoding)))
    assert sentences(path) == SENTENCES


@pytest.mark.parametrize("name", ["wrapped.txt", "array.json", "wrapper.json", "page.html"])
def test_what_spans_blocks_is_read_whole(tmp_path, monkeypatch, name):
    monkeypatch.setattr("lvcsr.textfiles._CHUNK", 64)
    monkeypatch.setattr("lvcsr.lm.reading._HEAD", 1)
    assert sentences(write(tmp_path / name, FILES[name])) == SENTENCES


def test_lines_without_full_stops_stay_apart(tmp_path):
    lines = ["turn the lights on", "turn the lights off", "text, call or write to me"] * 3
    assert len(sentences(write(tmp_path / "a.txt", "\n".join(lines)))) == 9


def test_long_repeats_are_counted_once_and_reported(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    write(tmp_path / "a.txt", PLAIN + "Yes, sir.\n")
    write(tmp_path / "b.txt", WRAPPED + "\n\nYes, sir.\n")
    assert sentences(tmp_path) == [*SENTENCES, "yes sir", "yes sir"]
    assert "2 repeated paragraphs" in caplog.text
    assert sentences(tmp_path, keep_repeats=True) == [*SENTENCES, "yes sir"] * 2


def test_twenty_words_make_a_repeat(tmp_path):
    for words, kept in (19, 2), (20, 1):
        line = "  ".join(["word"] * words) + ".\n\n"
        assert len(sentences(write(tmp_path / "a.txt", line * 2))) == kept


def test_normalized_text_is_left_as_it_is(tmp_path):
    assert sentences(write(tmp_path / "a.txt", PLAIN * 2), normalized=True) == PARAGRAPHS * 2


def test_a_folder_is_read_in_order_without_what_is_not_text(tmp_path, caplog):
    write(tmp_path / "b.txt", "Two.")
    write(tmp_path / "a" / "z.txt", "One.")
    write(tmp_path / ".hidden", "Never.")
    write(tmp_path / "empty.csv", "")
    write(tmp_path / "old.arpa", "\\data\\\nngram 1=2\n")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    (tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    assert sentences(tmp_path) == ["one", "two"]
    assert "photo.png" in caplog.text and "old.arpa" in caplog.text


@pytest.mark.parametrize(
    ("name", "column"), [("comma.csv", "Title"), ("comma.csv", "3"), ("lines.jsonl", "title")]
)
def test_a_named_column(tmp_path, name, column):
    assert sentences(write(tmp_path / name, FILES[name]), column=column) == ["a title"] * 2


@pytest.mark.parametrize(
    ("name", "text", "column", "message"),
    [
        ("a.jsonl", '{"text": "A"}\n\n{"text": "B"\n{"text": "C"}', None, "line 3: .* not valid"),
        ("a.jsonl", '{"text": "A"}\n{"text": ', None, "line 2: .* not valid"),
        ("a.jsonl", '{"a":' * 100_000, None, "Nested too deeply"),
        ("a.jsonl", '{"a": "x", "b": 2, "c": "y"}', None, "no column of text.* a, c"),
        ("a.csv", 'id,text\n1,"Open\n2,Shut', None, "line 2: .*quot"),
        ("a.csv", "text,id\nOne two,1\nYes, sir,2", None, "line 3: 3 cells under 2"),
        ("a.csv", "text,text\nOne two,Three four", None, "two columns"),
        ("a.csv", "id,text\n1,One two", "story", "no column `story`.* id, text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_say_where_and_why(tmp_path, name, text, column, message):
    with pytest.raises(InputError, match=message):
        sentences(write(tmp_path / name, text), column=column)


def test_missing_input_is_found_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="holds no files"):
        sentences(tmp_path)
    with pytest.raises(InputError, match="absent: no such file"):
        next(read_sentences([write(tmp_path / "a.txt", PLAIN), tmp_path / "absent"]))


def test_real_news_matches_its_column_read_by_the_standard_library(corpora, tmp_path):
    source = corpora / "news" / "wikinews_2020.csv"
    with source.open(newline="", encoding="utf-8") as file:
        records = [json.dumps({"text": row["text"]}) for row in csv.DictReader(file)]
    read = sentences(source)
    assert len(read) > 1000
    assert read == sentences(write(tmp_path / "news.jsonl", "\n".join(records)))
