"""Finding and writing languages, on real French and English speech."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from rapidfuzz.distance import Levenshtein

import lvcsr
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score

ENGLISH = read_corpus(Path(__file__).parents[2] / "examples/examples.tsv")


@pytest.fixture(scope="module")
def french(corpora, encoder):
    return sorted(read_corpus(corpora / "french/dev.tsv"), key=lambda each: each.id)[:8]


@pytest.fixture(scope="module")
def any_base(encoder):
    return lvcsr.load("any-base", language="fr")


def joined(utterances):
    sounds = [read_audio(each.audio) for each in utterances]
    return np.concatenate([sound / abs(sound).max() / 2 for sound in sounds])


def character_error(utterances, written):
    texts = " ".join(each.text for each in utterances), written
    return Levenshtein.normalized_distance(*(list(filter(str.isalpha, t.lower())) for t in texts))


def test_a_mixed_folder_needs_no_flags_here_or_in_python(french, tmp_path):
    (folder := tmp_path / "mixed").mkdir()
    for name, utterances in ("fr", french[:2]), ("en", ENGLISH[:1]):
        soundfile.write(folder / f"{name}.flac", joined(utterances), SAMPLE_RATE)
    assert main(["transcribe", str(folder), "-o", str(tmp_path / "run"), "--workers", "1"]) == 0
    lines = (tmp_path / "run/results.jsonl").read_text("utf-8").splitlines()
    records = {each["id"]: each for each in map(json.loads, lines)}
    for name, record in records.items():
        assert record["language"] == name and record["language_probability"] > 0.8
        assert "warnings" not in record
    assert character_error(french[:2], records["fr"]["written"]) < 0.2
    assert lvcsr.load().transcribe(folder / "fr.flac").written == records["fr"]["written"]


def test_a_passage_in_another_language_is_written_in_it_or_named(french):
    before, inside, after = map(joined, (ENGLISH[:2], french[:3], ENGLISH[2:3]))
    samples = np.concatenate([before, inside, after])
    start, end = len(before) / SAMPLE_RATE, (len(before) + len(inside)) / SAMPLE_RATE
    found = lvcsr.load(language="fr,en").transcribe(samples)
    passage = " ".join(word.word for word in found.written_words if start < word.start < end)
    assert character_error(french[:3], passage) < 0.2 and not found.warnings
    assert found.text.endswith(ENGLISH[2].text[-20:])

    checked = lvcsr.load("en-base").transcribe(samples)
    [warning] = checked.warnings
    assert warning.startswith("from 0:") and "the speech is French" in warning
    within = [word.confidence for word in checked.words if start + 0.5 < word.start < end - 0.5]
    assert max(within) < 0.1 < checked.words[0].confidence
    assert (checked.language, checked.language_probability) == ("en", None)


def test_the_letters_time_words_as_the_languages_own_head_does(french, any_base):
    samples = joined(french[:4])
    ours, theirs = any_base.transcribe(samples), lvcsr.load("fr-base").transcribe(samples)
    assert character_error(french[:4], ours.written) < 0.2
    blocks = Levenshtein.opcodes(ours.text.split(), theirs.text.split()).as_matching_blocks()
    pairs = [(ours.words[b.a + n], theirs.words[b.b + n]) for b in blocks for n in range(b.size)]
    apart = np.abs([(a.start - b.start, a.end - b.end) for a, b in pairs])
    assert len(pairs) > 20 and np.mean(apart.round(3) <= 0.1) > 0.8


def test_speakers_and_hotwords_work_without_n_grams(french):
    terms = ["Retzwiller", "Lamoura"]
    recognizer = lvcsr.load("any-base", language="fr", speakers=2, hotwords=terms)
    named = [each for each in french if "Lamoura" in each.text]
    transcript = recognizer.transcribe(joined([*named, french[0]]))
    assert [term for term in terms if term in transcript.written] == ["Lamoura"]
    assert len({word.speaker for word in transcript.words}) == 2


def test_noise_gets_no_words(corpora, any_base):
    for name in "coffee-shop", "train":
        assert any_base.transcribe(read_audio(corpora / f"noise/{name}.ogg", end=15)).written == ""


def test_what_a_decoder_adds_is_dropped_and_what_it_skips_is_asked_for_again(french, any_base):
    first, second = (joined([each]) for each in french[:2])
    samples = np.concatenate([first, second, np.zeros(SAMPLE_RATE, np.float32)])

    def skipping(sound):
        return french[0].text if len(sound) >= len(samples) else any_base.transcribe(sound).written

    def inventing(sound):
        return f"{french[0].text} {french[1].text} Sous-titres réalisés par la communauté"

    for decoder, errors in (skipping, 0.2), (inventing, 0):  # the second sentence is over half
        transcript = lvcsr.load("any-base", language="fr", decoder=decoder).transcribe(samples)
        assert character_error(french[:2], transcript.written) <= errors


def test_the_users_own_text_mends_words(french, any_base, tmp_path):
    text, model = tmp_path / "own.txt", tmp_path / "own.arpa"
    text.write_text("\n\n".join(each.text for each in french), "utf-8")
    assert main(["lm", "build", str(text), "--language", "fr", "-o", str(model)]) == 0
    references = {each.id: each.text for each in french}
    without, with_lm = (
        score(references, {u.id: each.transcribe(u.audio) for u in french}, language="fr").errors
        for each in (any_base, lvcsr.load("any-base", language="fr", lm=model))
    )
    assert with_lm < 0.7 * without


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--language de,en --lm en", "--lm is for one language"),
        ("--model any-base --lm en", "any-base without --language"),
        ("--language auto --model en", "needs pass 3. Leave out --model"),
        ("--language de,es --model en-base", "recognizes en, but --language is de"),
        ("--language de --nbest 3 -o run", "any-base has no words to search for"),
        ("--language klingon", "no bundled model recognizes the language 'klingon'"),
    ],
)
def test_flags_that_cannot_be_followed_are_refused(
    flags, message, capsys, encoder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert main(["transcribe", str(ENGLISH[0].audio), *flags.split()]) == 2
    assert message in capsys.readouterr().err
