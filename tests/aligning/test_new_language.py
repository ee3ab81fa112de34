"""Training from a long recording, on letters, and from another model."""

import numpy as np
import pytest

from lvcsr import InputError, Recognizer
from lvcsr.acoustic.gmm.model import load_model
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.model.folder import open_model
from lvcsr.model.pronouncing import Pronouncer
from lvcsr.training.gmm import segmenting
from lvcsr.training.gmm.transfer import Source


def test_letters_are_learnt_from_a_long_recording_with_a_flawed_text(
    reading, tmp_path, capsys, monkeypatch
):
    text = " ".join(sentence.text for sentence in reading.sentences[1:])
    manifest, model = tmp_path / "long.tsv", tmp_path / "model"
    manifest.write_text(f"audio\ttext\n{reading.audio}\t{text} {'purple elephants ' * 10}\n")
    (tmp_path / "map.txt").write_text("a AE\nc K\nj JH\nu AH\ni IH\no AA\n")
    start = "--init", "en", "--phone-map", str(tmp_path / "map.txt"), "--workers", "1"
    command = ["train", str(manifest), "-o", str(model), "--language", "xx", *start]
    assert main(command) == 0
    segments = read_corpus(model / "training" / "segments.tsv")
    kept = sum(len(segment.text.split()) for segment in segments)
    assert f"kept {kept} of the {len(text.split()) + 20} words" in capsys.readouterr().err
    assert kept > 0.4 * len(text.split())  # English letters say little about their sounds
    assert all(segment.text in text for segment in segments)
    assert segments[0].start > reading.starts[1] - 1
    assert "purple elephants" in (model / "training" / "unmatched.txt").read_text()
    sentence = reading.sentences[7]
    assert Recognizer.load(model).transcribe(sentence.audio).text == sentence.text

    monkeypatch.setattr(segmenting, "align_task", lambda *_: pytest.fail("aligned twice"))
    assert main(command) == 0


def test_a_mapped_phone_has_the_states_of_its_source_in_the_mapped_context():
    folder = open_model("en")
    english = load_model(folder.path / "acoustic.npz").topology
    units = "SIL", "é", "sh", "t", "GARBAGE"
    mapped = Source(folder, {"sh": "sh"}).model_for("xx", units).topology
    eh, sh, t = map(english.units.index, ["EH", "SH", "T"])
    assert np.array_equal(mapped.table[:, 2, 1, 3], english.table[:, sh, eh, t])


@pytest.mark.parametrize(
    ("phones", "message"), [({}, "to start ж from"), ({"ж": "ZZZ"}, "names ZZZ, which")]
)
def test_a_phone_map_with_a_hole_or_a_strange_phone_is_refused(phones, message):
    with pytest.raises(InputError, match=message):
        Source(open_model("en"), phones).model_for("xx", ("SIL", "a", "ж", "GARBAGE"))


def test_unlisted_words_of_a_new_language_follow_its_dictionary_or_else_their_letters():
    words = [a + b + c for a in "ptk" for b in "aiu" for c in "ptk"]
    for spell in str.upper, str.lower:
        dictionary = {word: [Pronunciation(tuple(spell(word)))] for word in words}
        pronouncer = Pronouncer("xx", ("SIL", *spell("ptkaiu")), rules=False)
        lexicon, guessed = pronouncer.look_up(["pat", "pitak"], dictionary)
        assert (lexicon["pitak"][0].phones, guessed) == (tuple(spell("pitak")), ["pitak"])


def test_the_bundled_french_model_is_small_and_hears_french(corpora):
    folder = open_model("fr").path
    assert sum(path.stat().st_size for path in folder.iterdir()) <= 15_000_000
    sentence = read_corpus(corpora / "french" / "dev.tsv")[0]
    assert "le principe" in Recognizer.load("fr").transcribe(sentence.audio).text
