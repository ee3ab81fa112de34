"""A language added as a folder of data. Each test has its own code, since languages are cached."""

import itertools
import re
from pathlib import Path

import pytest

from lvcsr.errors import InputError
from lvcsr.lexicon.build import pronounce
from lvcsr.lexicon.dictionary import format_lexicon
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import phone_map
from lvcsr.lexicon.rules import apply_rules

MANUAL = (Path(__file__).parents[2] / "docs" / "lexicons.md").read_text("utf-8")
FILES = dict(re.findall(r"```\w*\n# languages/es/(\S+)\n(.*?)```", MANUAL, re.DOTALL))
CODES = (f"q{a}{b}" for a, b in itertools.product("abc", repeat=2))


@pytest.fixture
def add_language(tmp_path, monkeypatch):
    def add(changes):
        folder = tmp_path / next(CODES)
        folder.mkdir()
        for name, text in (FILES | changes).items():
            (folder / name).write_text(text, "utf-8")
        return folder.name

    monkeypatch.setenv("LVCSR_LANGUAGES", str(tmp_path))
    return add


def test_the_example_in_the_manual(add_language):
    code = add_language({})
    lexicon, _, left_out = pronounce(["cena", "casas", "taxi", "kilo", "mamá"], code)
    expected = "casas k a s a s\ncena s e n a\nmamá m a m a\ntaxi t a k s i\n"
    assert format_lexicon(lexicon) == expected
    assert left_out == ["kilo"]
    weakened = Pronunciation(tuple("kasa"), 0.3, frozenset("kmnst"))
    assert apply_rules(lexicon, code)["casas"][1:] == [weakened]
    assert phone_map(code, "en")["a"] == "AA"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("spelling.txt", "a -> a\nb -> b\n", "spelling.txt, line 2: phones.txt does not list 'b'"),
        ("spelling.txt", "a a\n", "spelling.txt, line 1: 'a a' is not a rule"),
        ("spelling.txt", "a / _ [e -> a\n", "spelling.txt, line 1: unterminated"),
        ("phones.txt", "all a e i k m n s t\n", "needs the class `vowel`"),
        ("rules.toml", "version = 2\n", "version = 1"),
        ("rules.toml", "version = 1\n[[rule\n", r"rules.toml: .*line 2"),
        ("rules.toml", FILES["rules.toml"].replace("<consonant>", "<stop>"), "class 'stop'"),
    ],
)
def test_faults_in_the_data_name_their_place(add_language, name, text, message):
    code = add_language({name: text})
    with pytest.raises(InputError, match=message):
        apply_rules(pronounce(["casa"], code).lexicon, code)
