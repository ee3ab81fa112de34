import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from lvcsr import AudioError, ModelError, Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lattice.oracle import oracle_errors
from lvcsr.lexicon.languages import base_lexicon
from lvcsr.model.folder import find_model
from lvcsr.scoring import score

EXAMPLES = read_corpus(Path(__file__).parents[1] / "examples" / "examples.tsv")


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer.load()


@pytest.fixture(scope="module")
def real_speech(corpora):
    """A minute or so of each of four speakers."""
    by_speaker = {}
    for utterance in read_corpus(corpora / "dev.tsv"):
        by_speaker.setdefault(utterance.speaker, []).append(utterance)
    return [own[:10] for own in list(by_speaker.values())[::3]]


def recognized(groups, **options):
    recognizer, heard = Recognizer.load(options=Options(**options)), {}
    for group in groups:
        transcripts = recognizer.transcribe_group([read_audio(each.audio) for each in group])
        heard |= {each.id: transcript for each, transcript in zip(group, transcripts, strict=True)}
    return heard, score({each.id: each for group in groups for each in group}, heard)


def test_word_error_on_real_speech_and_what_each_step_gives(real_speech):
    heard, report = recognized(real_speech)
    first_heard, first = recognized(real_speech, passes=1, lattices=True)
    assert report.wer < 8.5  # 7.9 as measured, and 14.5 after pass 1
    assert report.wer < 0.6 * first.wer and first.wer < 15.5
    assert report.gender.accuracy >= 97
    assert all(transcript.adapted for transcript in heard.values())
    assert report.confidence.nce > 0.29

    said = {each.id: each.text.lower().split() for group in real_speech for each in group}
    oracle = sum(oracle_errors(first_heard[name].lattice, words) for name, words in said.items())
    assert 100 * oracle / sum(map(len, said.values())) < first.wer / 2

    counts = sum((Counter(transcript.statistics) for transcript in heard.values()), Counter())
    assert counts["graph.time_merged_arcs"] < counts["graph.lattice_arcs"] / 2


def test_a_file_and_its_samples_at_another_rate_give_the_words(recognizer):
    utterance = EXAMPLES[0]
    transcript = recognizer.transcribe(utterance.audio)
    assert score({"a": utterance.text}, {"a": transcript.text}).wer == 0
    assert transcript.gender == utterance.sex
    times = [time for word in transcript.words for time in (word.start, word.end)]
    assert times == sorted(times) and times[-1] <= len(read_audio(utterance.audio)) / 16000
    stereo = np.tile(soxr.resample(read_audio(utterance.audio), 16000, 44100)[:, None], 2)
    assert recognizer.transcribe(stereo, 44100).text == transcript.text


def test_a_result_does_not_depend_on_what_came_before(recognizer):
    first = recognizer.transcribe(EXAMPLES[1].audio)
    recognizer.transcribe(EXAMPLES[8].audio)
    assert recognizer.transcribe(EXAMPLES[1].audio) == first


@pytest.mark.parametrize("length", [1, 300, 2000, 80000])
def test_silence_and_hiss_give_no_words(recognizer, length):
    hiss = np.random.default_rng(0).normal(0, 0.05, length)
    assert recognizer.transcribe(np.zeros(length)).text == recognizer.transcribe(hiss).text == ""


@pytest.mark.parametrize("name", ["train", "coffee-shop"])
def test_real_noise_gives_no_words(recognizer, corpora, name):
    assert recognizer.transcribe(read_audio(corpora / "noise" / f"{name}.ogg", end=8)).text == ""


def test_a_few_words_in_a_long_silence_are_heard(recognizer):
    words = np.pad(read_audio(EXAMPLES[0].audio, end=0.7), 160000)
    hiss = np.random.default_rng(0).normal(0, 0.001, len(words))
    assert recognizer.transcribe(words + hiss).text.split() == EXAMPLES[0].text.split()[:2]


def test_an_empty_file_is_an_error(recognizer, tmp_path):
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), 16000)
    with pytest.raises(AudioError, match="holds no audio"):
        recognizer.transcribe(tmp_path / "empty.wav")


def test_alternatives_are_distinct_and_ranked_and_rejection_keeps_the_words():
    options = Options(nbest=5, min_confidence=1, lattices=True, gender="none")
    transcript = Recognizer.load(options=options).transcribe(EXAMPLES[7].audio)
    weight, penalty = transcript.lattice.lm_weight, transcript.lattice.word_penalty
    scores = [
        entry.acoustic + weight * entry.language - penalty * len(entry.text.split())
        for entry in transcript.alternatives
    ]
    assert len({entry.text for entry in transcript.alternatives}) == 5
    assert transcript.alternatives[0].text == transcript.text != ""
    assert scores == sorted(scores, reverse=True)
    assert transcript.rejected and transcript.gender is None


def test_phone_recognition_hears_most_phones():
    utterance, lexicon = EXAMPLES[0], base_lexicon("en")
    said = " ".join(phone for word in utterance.text.split() for phone in lexicon[word][0].phones)
    heard = Recognizer.load(options=Options(phones=True)).transcribe(utterance.audio)
    assert score({"a": said}, {"a": heard.text}).wer < 26


def edited(description, **changes):
    return json.dumps(json.loads(description) | changes).encode()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.json", lambda data: edited(data, version=99), "format version 99"),
        ("model.json", lambda data: edited(data, kind="quantum"), "'quantum'.*knows gmm"),
        ("model.json", lambda data: edited(data, kind=["gmm"]), "not a name"),
        ("model.json", lambda data: edited(data, tuning={"baem": 1}), "'baem' is not a setting"),
        ("model.json", lambda data: edited(data, tuning={"shortlist_margin": -1}), "below 0"),
        ("model.json", lambda data: edited(data, tuning={"lm_weight": "x"}), "not a number"),
        ("model.json", lambda data: data[:50], "cannot be used"),
        ("acoustic.npz", lambda data: data[:5000], "acoustic.npz is damaged"),
        ("trigram.npz", None, "trigram.npz is missing"),
    ],
)
def test_a_damaged_model_is_named(tmp_path, name, damage, message):
    path = shutil.copytree(find_model("en"), tmp_path / "model") / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(ModelError, match=message):
        Recognizer.load(path.parent)


def test_importing_and_help_load_nothing_heavy():
    program = (
        "import sys; from lvcsr.jobs.cli import build_parser; build_parser(); "
        "print(sorted({'numba', 'dask', 'torch'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
