from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvcsr import InputError
from lvcsr.lattice import quick_slf
from lvcsr.lattice.chain import concatenate
from lvcsr.lattice.slf import read_slf, write_slf

STORED = Path(__file__).parents[1] / "data/formats/run/lattices/male-1.slf"


def assert_read_alike(path):
    quick, plain = quick_slf.read_slf_quickly(path), read_slf(path)
    assert type(quick) is type(plain)
    np.testing.assert_equal(vars(quick), vars(plain))


def test_our_files_need_no_other_reader(tmp_path, monkeypatch):
    monkeypatch.delattr(quick_slf, "read_slf")
    assert_read_alike(STORED)
    lattice = replace(read_slf(STORED), from_pass=2, word_penalty=1.5)
    write_slf(concatenate([(0, lattice), (20, lattice)]), tmp_path / "long.slf", "a long one")
    assert_read_alike(tmp_path / "long.slf")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("W=company", "W=a=b"),
        ("W=company", r"W=two\040words"),
        ("W=company", "W='quoted'"),
        (" l=", " r="),
        (" ", "\t"),
    ],
)
def test_other_spellings_are_read_as_by_lines(tmp_path, old, new):
    (path := tmp_path / "other.slf").write_bytes(STORED.read_text().replace(old, new).encode())
    assert_read_alike(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) * 3 // 4],
        lambda text: text.replace(" a=", " a=nan l=0\nJ=0 a=", 1),
        lambda text: text.replace(" E=1 ", " E=99999 ", 1),
        lambda text: "",
    ],
)
def test_damage_gets_the_usual_message(tmp_path, damage):
    (path := tmp_path / "damaged.slf").write_text(damage(STORED.read_text()))
    with pytest.raises(InputError, match="damaged.slf"):
        quick_slf.read_slf_quickly(path)
