import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from lvcsr import InputError, Options, Recognizer
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.audio import read_audio
from lvcsr.grammar.reading import read_grammar
from lvcsr.jobs.cli import main
from lvcsr.names import list_names
from lvcsr.names.templates import Listener, taught_names
from lvcsr.names.warping import WARP_COST, warp

EXAMPLES = Path(__file__).parents[2] / "examples"
STORED = Path(__file__).parents[1] / "data" / "formats"


def test_a_name_is_found_amid_other_speech_or_nothing_is(book, tmp_path):
    files = [str(EXAMPLES / f"female-{number}.flac") for number in (1, 2, 3)]
    flags = "--names", str(book), "--workers", "1", "--nbest", "2", "-o", str(tmp_path)
    assert main(["transcribe", *files, *flags]) == 0
    first, none, third = map(json.loads, (tmp_path / "results.jsonl").read_bytes().splitlines())
    assert (first["text"], first["names"]) == ("李明", ["李明"])
    assert (first["words"][0]["start"], first["words"][0]["end"]) == pytest.approx(
        (1, 1.9), abs=0.15
    )
    assert (none["text"], none["rejected"], none.get("names")) == ("", True, None)
    assert (third["text"], third["names"]) == ("siobhán o'neill", ["Siobhán O'Neill"])
    assert [word["word"] for word in third["words"]] == ["siobhán", "o'neill"]
    assert [each["text"] for each in third["alternatives"]] == ["siobhán o'neill", "李明"]


def test_the_rule_names_stands_for_the_book(book, tmp_path):
    rest = "slowly last month than most people had expected"
    (tmp_path / "g.gram").write_text(f"public <a> = <names> [rose] [more] {rest} {{news}};")
    recognizer = Recognizer.load(grammar=tmp_path / "g.gram", names=book, options=Options(nbest=1))
    result = recognizer.transcribe(EXAMPLES / "female-3.flac")
    assert result.text.startswith("siobhán o'neill ") and result.text.endswith(rest)
    assert (result.names, result.tags) == (("Siobhán O'Neill",), ("news",))
    assert result.alternatives[0].text == result.text
    assert recognizer.transcribe(EXAMPLES / "female-2.flac").rejected


def test_a_grammar_and_a_book_must_need_each_other(tmp_path):
    for text in "call <names> (at home)", "public <a> = call <names>;":
        (path := tmp_path / "g.txt").write_text(text)
        assert read_grammar(path, ["<name0>"]).tokens >= {"call", "<name0>"}
        with pytest.raises(InputError, match="--names"):
            read_grammar(path)
    path.write_text("call home")
    with pytest.raises(InputError, match="never uses <names>"):
        read_grammar(path, ["<name0>"])


def test_the_stored_book_converts_itself_for_each_model():
    book, heard = STORED / "friends.book", []
    before = book.read_bytes()
    assert list_names(book) == {"Siobhán O'Neill": 2, "李明": 2}
    for model in "en", "fr":
        result = Recognizer.load(model, names=book).transcribe(EXAMPLES / "female-1.flac")
        assert result.names == ("李明",)
        loader = choose_loader(model)
        listener = Listener(loader.acoustics(loader.folder.presets["balanced"]))
        heard.append([name.pronunciations for name in taught_names(book, listener)])
    assert heard[0] != heard[1] and book.read_bytes() == before


def test_warping_finds_the_best_of_all_paths():
    distances = np.random.default_rng(0).random((7, 15)).astype(np.float32)

    @cache
    def least(i, t):
        if not i:
            return 0.0
        steps = [(a, b) for a, b in [(1, 1), (2, 1), (3, 1), (1, 2), (1, 3)] if a <= i and b <= t]
        costs = (
            least(i - a, t - b)
            + distances[i - a : i, t - b : t].sum() / b
            + WARP_COST * (a + b - 2)
            for a, b in steps
        )
        return min(costs, default=np.inf)

    assert warp(distances)[0][2:] == pytest.approx([least(7, t) / 7 for t in range(3, 16)], 1e-5)


@pytest.mark.parametrize("model", ["model", "encoder/model"])
def test_the_threshold_follows_whether_a_model_has_features(model, request):
    if model.startswith("encoder"):
        request.getfixturevalue("encoder")
    loader = choose_loader(STORED / model)
    listener = Listener(loader.acoustics(loader.folder.presets["balanced"]))
    heard = listener.encode(read_audio(EXAMPLES / "male-1.flac"))
    assert listener.hears_voice == (heard.features is not None)
