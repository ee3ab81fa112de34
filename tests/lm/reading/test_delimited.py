import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from lvcsr.lm.reading.delimited import open_table


def names_text(cells):
    return "text" in cells


@given(
    texts=st.lists(st.text('ab ",;|\n', max_size=12), max_size=5),
    separator=st.sampled_from("\t,;|"),
    title=st.sampled_from(["", "text\n", "sep=,\n", "My notes, again\n\n"]),
    cut=st.integers(3, 12),
)
def test_what_csv_writes_comes_back_wherever_a_block_ends(texts, separator, title, cut):
    rows = [[str(number), f"x{text}x"] for number, text in enumerate(texts)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows([["id", "text"], *rows])
    lines = (title + stream.getvalue()).splitlines(keepends=True)
    table = open_table(["".join(lines[:cut]), *lines[cut:]], "t", names_text)
    assert (table.separator, table.header) == (separator, ["id", "text"])
    assert [cells for _, cells in table.rows] == rows


def test_the_commas_of_a_single_column_separate_nothing():
    table = open_table(["text\n" + "Yes, sir\n" * 9], "t", names_text)
    assert list(table.rows) == [(line, ["Yes, sir"]) for line in range(2, 11)]
