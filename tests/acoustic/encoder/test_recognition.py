"""The bundled en-base, through every part that the other models have."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lvcsr import InputError, ModelError, Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lattice.slf import read_slf
from lvcsr.scoring import score
from lvcsr.training.data.degrading import without_speech

pytestmark = pytest.mark.usefixtures("encoder")
EXAMPLES = Path(__file__).parents[3] / "examples"
CORPUS = {each.id: each for each in read_corpus(EXAMPLES / "examples.tsv")}


@pytest.fixture(scope="module")
def recognizer(encoder):
    return Recognizer.load("en-base", options=Options(passes=3))


def lvcsr(*arguments):
    return main(list(map(str, arguments)))


def test_words_genders_and_written_tokens_agree(recognizer):
    results = {name: recognizer.transcribe(each.audio) for name, each in CORPUS.items()}
    # Whisper itself nearly ties on two words of male-3, and rounding decides. Many more words guard
    # the accuracy in tests/writing/test_accuracy.py.
    two_passes = Recognizer.load("en-base", options=Options(passes=2))
    heard = {name: two_passes.transcribe(each.audio) for name, each in CORPUS.items()}
    assert score(CORPUS, results).errors <= score(CORPUS, heard).errors + 2
    for name, result in results.items():
        assert result.gender == CORPUS[name].sex
        assert result.written == " ".join(token.word for token in result.written_words)
        assert result.written[0].isupper() and result.written[-1] in ".?!"
        times = [time for word in result.words for time in (word.start, word.end)]
        assert times == sorted(times)
        assert {t for each in result.written_words for t in (each.start, each.end)} <= set(times)


def test_an_utterance_of_several_windows_loses_and_doubles_no_word(recognizer):
    order = [*CORPUS.values(), *list(CORPUS.values())[:3]]
    samples = np.concatenate([read_audio(each.audio) for each in order])
    assert len(samples) > 62 * 16000
    [result] = recognizer.transcribe_group([samples])
    report = score({"": " ".join(each.text for each in order)}, {"": result.text})
    assert report.errors <= 2 and report.insertions + report.deletions <= 1
    assert result.words[-1].end > len(samples) / 16000 - 1


def test_the_command_and_python_write_a_conversation_alike(recognizer, corpora, tmp_path):
    visit = read_corpus(corpora / "real/dev-interview.tsv")[0]
    assert lvcsr("transcribe", visit.audio, "--model", "base", "-o", tmp_path, "--workers", 1) == 0
    written = json.loads((tmp_path / "results.jsonl").read_text())["written"]
    assert written == recognizer.transcribe(visit.audio).written


def test_sounds_that_are_not_speech_give_no_words(recognizer):
    random = np.random.default_rng(11)
    sounds = [np.zeros(32000), np.zeros(3), *(without_speech(80000, (), random) for _ in range(6))]
    seconds = np.arange(160000, dtype=np.float32) / 16000
    sounds.append(
        sum(np.sin(2 * np.pi * hertz * seconds) for hertz in (440, 480)) * (seconds % 6 < 2)
    )
    assert {(r.text, r.written) for r in recognizer.transcribe_group(sounds)} == {("", "")}


def test_a_hotword_keeps_the_users_spelling(tmp_path):
    spoken = Path(__file__).parents[2] / "data/new_names"
    (tmp_path / "terms").write_text("BrindleMoor\nTarnovik\n")
    flags = {"hotwords": tmp_path / "terms", "options": Options(passes=3)}
    recognizer = Recognizer.load(
        "en-base", lm=Path(__file__).parents[2] / "data/formats/examples.npz", **flags
    )
    result = recognizer.transcribe(spoken / "name-1.flac")
    assert "BrindleMoor" in result.written and "brindlemoor" in result.text.split()


def test_under_a_grammar_there_is_no_free_decoding(tmp_path):
    (tmp_path / "phrases").write_text("\n".join(each.text for each in CORPUS.values()))
    recognizer = Recognizer.load("en-base", grammar=tmp_path / "phrases", options=Options(passes=3))
    result = recognizer.transcribe(CORPUS["male-3"].audio)
    assert (result.text, result.written, result.rejected) == (CORPUS["male-3"].text, None, False)


def test_a_model_with_no_decoder_refuses_a_third_pass():
    with pytest.raises(InputError, match="no third pass"):
        Recognizer.load("en", options=Options(passes=3))


def test_a_run_on_workers_equals_one_process_and_says_which_pass_made_what(tmp_path, encoder):
    inputs = [CORPUS[name].audio for name in ("female-2", "male-2")]
    flags = "--model", "en-base", "--encoder", encoder.folder, "--lattices", "--nbest", 3
    for workers in 1, 2:
        output = "-o", tmp_path / str(workers), "--workers", workers
        assert lvcsr("transcribe", *inputs, *flags, *output) == 0
    one, two = ((tmp_path / name / "results.jsonl").read_text() for name in "12")
    assert one == two
    record = json.loads(one.splitlines()[0])
    assert record["written"] and {each["from_pass"] for each in record["alternatives"]} == {2}
    assert read_slf(tmp_path / "1/lattices/male-2.slf").from_pass == 2


def test_a_profile_changes_the_scores_and_fits_no_other_model(tmp_path):
    profile, corpus = tmp_path / "me.profile", EXAMPLES / "examples.tsv"
    speaker = "--speaker", CORPUS["male-1"].speaker
    assert lvcsr("adapt", corpus, *speaker, "--model", "en-base", "-o", profile) == 0
    plain, adapted = (
        Recognizer.load("en-base", profile=each, options=Options(nbest=2)).transcribe(
            CORPUS["male-1"].audio
        )
        for each in (None, profile)
    )
    assert (adapted.text, adapted.adapted, plain.adapted) == (CORPUS["male-1"].text, True, False)
    assert adapted.alternatives[0].acoustic != plain.alternatives[0].acoustic
    with pytest.raises(ModelError, match="made for another model"):
        Recognizer.load("en-base", profile=Path(__file__).parents[2] / "data/formats/john.profile")


def test_transcribing_imports_neither_torch_nor_transformers():
    code = f"""
import sys, lvcsr
recognizer = lvcsr.Recognizer.load("en-base", options=lvcsr.Options(passes=3))
assert recognizer.transcribe({str(CORPUS["male-1"].audio)!r}).written
assert not {{"torch", "transformers"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("passes", [2, 3])
def test_fillers_are_heard_but_kept_only_when_asked_for(corpora, passes):
    samples = read_audio(read_corpus(corpora / "real/dev-clinic.tsv")[0].audio, start=5, end=30)
    plain, kept = (
        Recognizer.load("en-base", options=Options(passes=passes, fillers=each)).transcribe(samples)
        for each in (False, True)
    )
    assert {"um", "uh"} & set(kept.text.split())
    assert [word for word in kept.text.split() if word not in ("um", "uh")] == plain.text.split()


def test_the_probability_of_speech_agrees_with_the_words(recognizer):
    hiss = np.random.default_rng(0).normal(0, 1e-4, 24000).astype(np.float32)
    samples = np.concatenate([hiss, read_audio(CORPUS["male-1"].audio), hiss])
    [decodable] = recognizer._passes.acoustics.encode([samples], "auto")
    in_word = np.zeros(len(samples) // 160, bool)
    for word in recognizer.transcribe_group([samples])[0].words:
        in_word[round(100 * word.start) : round(100 * word.end)] = True
    assert decodable.speech[in_word].mean() > 0.9 and decodable.speech[~in_word].mean() < 0.1
    assert decodable.heard.shape == samples.shape


def test_a_kept_encoding_is_let_go_after_its_last_use(recognizer):
    front_end, samples = recognizer._passes.acoustics.front_end, read_audio(CORPUS["male-2"].audio)
    encoded = front_end(samples)
    with front_end.keeping([samples], [encoded]):
        assert front_end(samples) is encoded
        front_end.keep_for_one_use([samples])
        assert front_end(samples) is encoded
        again = front_end(samples)
    assert again is not encoded and np.array_equal(again.inputs, encoded.inputs)
