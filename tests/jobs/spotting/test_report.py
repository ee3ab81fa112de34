import csv
import io
from types import SimpleNamespace

from lvcsr.jobs.spotting.report import table


def test_the_table_quotes_its_text_and_runs_no_formula():
    texts = {"=1+1": "'=1+1", " -2": "' -2", **{t: t for t in ('"big" deal', "a\tb", "a\rb\n")}}
    hits = [SimpleNamespace(id=text, term=text, start=1, end=2, score=0.5) for text in texts]
    printed = "".join(line + "\n" for line in table(SimpleNamespace(hits=hits)))
    _, *rows = csv.reader(io.StringIO(printed, newline=""), delimiter="\t")
    assert rows == [[cell, cell, "1.00", "2.00", "0.500"] for cell in texts.values()]
