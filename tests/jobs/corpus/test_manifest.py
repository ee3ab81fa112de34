import csv
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.utterance import Utterance

HEADER = ["id", "audio", "speaker", "sex", "text"]
ROWS = [
    ["one", "clips/a.wav", "Zoé", "female", 'she said "no", twice; then left'],
    ["../two 2", "clips/b c.wav", "", "", "café"],
]


def table(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


PLAIN = "".join("\t".join(row) + "\n" for row in [HEADER, *ROWS])
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
SAVED = {
    "plain": PLAIN.encode(),
    "mark": PLAIN.encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "windows-1252": table(delimiter=";").encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(PLAIN.encode()),
    "commas": table().encode(),
    "all quoted": table(delimiter=";", quoting=csv.QUOTE_ALL).encode(),
    "separator hint": ("sep=;\n" + table(delimiter=";")).encode(),
    "header case": table([[f" {name.upper()} " for name in HEADER], *ROWS]).encode(),
    "empty rows": table([[], HEADER, [""] * 5, ROWS[0], [], ROWS[1], [""] * 5]).encode(),
    "title": table([["Audio", "", ""], [], HEADER, *ROWS]).encode(),
    "other order": table([[*row[::-1], "notes", ""] for row in [HEADER, *ROWS]]).encode(),
    "backslashes": PLAIN.replace("clips/", "clips\\").encode(),
    "joined": table([HEADER, ROWS[0], HEADER, ROWS[1]]).encode(),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "json array": json.dumps(RECORDS, indent=2).encode(),
}


@pytest.fixture
def read(tmp_path):
    (tmp_path / "clips").mkdir()
    for row in ROWS:
        (tmp_path / row[1]).touch()

    def read(content):
        (tmp_path / "m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_corpus(tmp_path / "m.csv")

    return read


@pytest.mark.parametrize("way", SAVED)
def test_a_manifest_survives_a_spreadsheet(read, tmp_path, way):
    assert read(SAVED[way]) == [Utterance(row[0], tmp_path / row[1], *row[2:]) for row in ROWS]


@given(
    texts=st.lists(st.text("ab \"',;|\n\\é", max_size=12), min_size=1, max_size=4),
    delimiter=st.sampled_from("\t,;"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_text_that_csv_writes_comes_back(tmp_path_factory, texts, delimiter, quoting):
    path = tmp_path_factory.getbasetemp() / "property.csv"
    rows = [["text", "audio"], *([text, f"{n}.wav"] for n, text in enumerate(texts))]
    path.write_text(table(rows, delimiter=delimiter, quoting=quoting), "utf-8")
    assert [u.text for u in read_corpus(path)] == [" ".join(text.split()) for text in texts]


def test_stray_quotation_marks_in_a_tsv_swallow_no_row(read):
    first, second = read('audio\ttext\nclips/a.wav\t"Well, he\nclips/b c.wav\tsaid so"\n')
    assert (first.text, second.text) == ('"Well, he', 'said so"')


def test_only_audio_is_required(read):
    assert [u.id for u in read("audio\nclips/a.wav\nclips/b c.wav\n")] == ["a", "b c"]


def test_common_voice(read, tmp_path):
    rows = "client_id\tpath\tsentence\tup_votes\tgender\n9f\ta.wav\tHello.\t2\tmale_masculine\n"
    assert read(rows) == [Utterance("a", tmp_path / "clips/a.wav", "9f", "male", "Hello.")]


def test_stretches_of_one_recording(read):
    rows = read("audio;start;end\nclips/a.wav;1,5;1:02.5\nclips/a.wav;70;\n")
    expected = [("a-00001500", 1.5, 62.5), ("a-00070000", 70, None)]
    assert [(u.id, u.start, u.end) for u in rows] == expected
    (row,) = read('{"audio_filepath": "clips/a.wav", "offset": 2, "duration": 3.5}')
    assert (row.start, row.end) == (2, 5.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("one\tclips/a.wav\n", "no header with the column `audio`"),
        ("id,audio\none,\n", "line 2: no file"),
        ("audio,text\na.wav,yes, please\n", "line 2: 3 cells under 2 headings"),
        ('audio,text\na.wav,"open\nb.wav,x\n', "line 2: .*quotation"),
        ("audio,Audio\na,b\n", "two columns"),
        ("audio,start,end\na.wav,5,4\n", "line 2: the end"),
        ("audio,start\na.wav,soon\n", "line 2: 'soon' is not a time"),
        ('{"audio": "a.wav"}\n{"audio": \n', "line 2: write one JSON object"),
        ('{"audio": ' + "[" * 100_000, "line 1: write one JSON object"),
        ('{"audio": "a.wav", "start": Infinity}', "line 1: 'Infinity' is not a time"),
        ("audio\n", "no recordings found"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_every_duplicate_and_missing_file_is_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read("id,audio\nx,clips/a.wav\nx,gone.wav\ny,lost.wav\ny,clips/a.wav\n")
    for part in "2 duplicate ids", "line 3", "line 5", "2 missing files", "gone.wav", "lost.wav":
        assert part in str(error.value)


def test_a_missing_file_stops_no_other(read, caplog):
    assert [u.id for u in read("audio\ngone.wav\nclips/a.wav\n")] == ["gone", "a"]
    assert "gone.wav" in caplog.text and "line 2" in caplog.text


def test_the_tuning_set(corpora):
    rows = read_corpus(corpora / "dev.tsv")
    assert (len(rows), sum(len(u.text.split()) for u in rows)) == (379, 6519)
    assert len({(u.speaker, u.sex) for u in rows}) == 10
