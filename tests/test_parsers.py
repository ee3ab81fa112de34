"""Every reader of text gives a result or one of our errors, whatever it is fed."""

import random

import pytest
from parsers import READERS, damaged, read_or_refuse

from lvcsr.errors import InputError
from lvcsr.lattice.slf import parse_slf
from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.reading.markup import markup_paragraphs


@pytest.mark.parametrize("name", READERS)
def test_a_sample_is_read_and_a_damaged_one_does_not_crash(tmp_path, name):
    (reader, sample, _), rng = READERS[name], random.Random(0)
    (tmp_path / name).write_text(sample.replace("¤", ""), "utf-8")
    assert reader(tmp_path / name)
    for _ in range(60):
        read_or_refuse(tmp_path / name, damaged(name, rng))


def test_inputs_that_a_quadratic_reader_would_not_finish():
    with pytest.raises(InputError, match="line 1: expected fields"):
        parse_slf(["x" * 1_000_000], "a")
    [text] = markup_paragraphs(["<p>" + "if a <b then " * 50_000], "a")
    assert text.count("then") == 50_000
    assert spoken_words("." * 100_000 + "α") == ["α"]
