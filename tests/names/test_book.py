import json
import random
import shutil
import zipfile

import numpy as np
import pytest
import soundfile

from lvcsr import AudioError, InputError, Recognizer
from lvcsr.jobs.cli import main
from lvcsr.names import add_name, list_names, remove_name
from lvcsr.names.book import read_book


@pytest.fixture
def copy(book, tmp_path):
    return shutil.copy(book, tmp_path / "copy.book")


def test_the_commands_add_list_and_remove(copy, takes, tmp_path, capsys):
    files = [str(tmp_path / f"{number}.wav") for number in (1, 2)]
    for file, samples in zip(files, takes["李明"], strict=True):
        soundfile.write(file, samples, 16000)
    before = copy.read_bytes()
    assert main(["names", "add", str(copy), " Li  Ming ", *files]) == 0
    assert "Li Ming sounds like 李明" in capsys.readouterr().err
    assert main(["names", "list", str(copy)]) == 0
    assert capsys.readouterr().out == "Siobhán O'Neill\n李明\nLi Ming\n"
    assert main(["names", "remove", str(copy), "li ming"]) == 0
    assert main(["names", "remove", str(copy), "li ming"]) == 2
    assert copy.read_bytes() == before


def test_takes_that_disagree_are_kept_with_a_warning(tmp_path, takes):
    (warning,) = add_name(tmp_path / "new", "Ann", [own[0] for own in takes.values()])
    assert "disagree" in warning
    add_name(tmp_path / "new", "ANN", takes["李明"][1:])
    assert list_names(tmp_path / "new") == {"ANN": 3}


def test_a_refused_name_leaves_the_book_as_it_was(copy, takes):
    before, good = copy.read_bytes(), takes["李明"][0]
    hiss = np.random.default_rng(0).normal(0, 0.01, 16000)
    for name, own, error, message in (
        ("Ann", [good], InputError, "2 to 10"),
        ("Ann", [good, np.zeros(16000)], AudioError, "take 2 is silent"),
        ("Ann", [hiss, good], AudioError, "take 1 is silent"),
        ("Ann", [good, np.tile(good, 12)], AudioError, "over 10 s"),
        (" ", [good, good], InputError, "empty"),
    ):
        with pytest.raises(error, match=message):
            add_name(copy, name, own)
    assert copy.read_bytes() == before


def test_another_file_is_never_overwritten(tmp_path, takes):
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not a book"):
        add_name(notes, "Ann", takes["李明"])
    assert notes.read_text() == "mine"


def test_damage_is_reported_or_harmless(book, copy):
    whole, entries, rng = book.read_bytes(), read_book(book), random.Random(0)
    for place in [*range(0, 400, 7), *(len(whole) - rng.randrange(1, 400) for _ in range(60))]:
        for damaged in whole[:place], whole[:place] + b"\xfe" + whole[place + 1 :]:
            copy.write_bytes(damaged)
            try:
                assert read_book(copy) == entries
            except InputError as error:
                assert str(copy) in str(error)


def test_a_later_version_and_an_empty_book_are_refused(copy, tmp_path):
    with zipfile.ZipFile(tmp_path / "later", "w") as archive:
        archive.writestr("names.json", json.dumps({"format": "lvcsr-names", "version": 2}))
    with pytest.raises(InputError, match="version 2"):
        list_names(tmp_path / "later")
    for name in list_names(copy):
        remove_name(copy, name)
    with pytest.raises(InputError, match="holds no names"):
        Recognizer.load(names=copy)
