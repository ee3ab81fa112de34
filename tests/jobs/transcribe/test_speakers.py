"""Who spoke, through the command and through Python."""

import importlib.util
import json
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr import InputError, Options, Recognizer
from lvcsr.acoustic.encoder.gender import gender_stretches
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.features.levelling import levelled
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.recording import grouping
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork

EXAMPLES = Path(__file__).parents[3] / "examples"
BOOK = Path(__file__).parents[2] / "data" / "formats" / "examples.voices"


def said(*names):
    return np.concatenate([read_audio(EXAMPLES / f"{name}.flac") for name in names])


def saved(path, samples):
    soundfile.write(path, samples, SAMPLE_RATE, "FLOAT")
    return path


def transcribed(path, *flags):
    run = path.with_suffix(".run")
    flags = "--model", "en", "-o", run, "--workers", 1, *flags  # a later --model takes its place
    assert main(["transcribe", str(path), *map(str, flags)]) == 0
    return json.loads((run / "results.jsonl").read_bytes())


def turns(words):
    """Each as its speaker and its first word."""
    return [(name, next(own)["word"]) for name, own in groupby(words, lambda x: x["speaker"])]


def test_a_short_recording_has_speakers_on_both_kinds_of_word_and_known_names(encoder, tmp_path):
    path = saved(tmp_path / "talk.wav", said("male-4", "female-4", "male-5"))
    record = transcribed(path, "--model", "en-base", "--voices", BOOK, "--format", "rttm")
    assert turns(record["words"]) == [("John", "we"), ("speaker-2", "please"), ("John", "the")]
    assert [name for name, _ in turns(record["written_words"])] == ["John", "speaker-2", "John"]
    genders = [(each["name"], each["gender"]) for each in record["speakers"]]
    assert genders == [("John", "male"), ("speaker-2", "female")]
    assert all(0.5 < word["speaker_confidence"] <= 1 for word in record["written_words"])
    lines = map(str.split, (tmp_path / "talk.run/results.rttm").read_text().splitlines())
    rttm = [(fields[7], float(fields[3])) for fields in lines]
    assert rttm == [(turn["speaker"], turn["start"]) for turn in record["turns"]]


def test_a_man_and_a_woman_in_one_utterance_each_get_their_gender():
    man, woman = said("male-4"), said("female-4")
    frames = SpeakerNetwork()(np.concatenate([man, woman, man]))
    (sexes,) = gender_stretches([frames.male])
    changes = np.flatnonzero(np.diff(sexes)) * 0.04
    assert sexes[0] == 1
    assert changes == pytest.approx(np.cumsum([len(man), len(woman)]) / SAMPLE_RATE, abs=0.7)


def test_noise_that_begins_half_way_makes_no_second_speaker(encoder, tmp_path):
    samples = said("male-1", "male-2", "male-3", "male-4")
    half = len(samples) // 2
    samples[half:] += np.random.default_rng(0).normal(0, samples.std() / 4, len(samples) - half)
    record = transcribed(
        saved(tmp_path / "a.wav", samples), "--model", "en-base", "--speakers", "1-3"
    )
    assert [each["name"] for each in record["speakers"]] == ["speaker-1"]


def test_resemblyzer_is_used_where_it_is_installed_and_else_asked_for(encoder, tmp_path, capsys):
    path = saved(tmp_path / "talk.wav", said("male-4", "female-4", "male-5"))
    flags = "--model", "en-base", "--resemblyzer"
    if importlib.util.find_spec("resemblyzer"):
        found = [name for name, _ in turns(transcribed(path, *flags)["words"])]
        assert found == ["speaker-1", "speaker-2", "speaker-1"]
    else:
        assert main(["transcribe", str(path), *flags]) == 2
        assert "lvcsr[resemblyzer]" in capsys.readouterr().err


def test_labels_hold_across_groups_in_python_and_in_a_continued_run(
    encoder, corpora, tmp_path, monkeypatch
):
    monkeypatch.setattr(grouping, "GROUP_SECONDS", 20)
    own = {}
    for utterance in read_corpus(corpora / "dev.tsv"):
        if 60 < len(utterance.text) < 110:
            own.setdefault(utterance.speaker, []).append(utterance)
    people, order = list(own.values()), [0, 1, 0, 2, 1, 0, 1, 0]
    parts = [read_audio(people[person].pop(0).audio) for person in order]
    path = saved(tmp_path / "talk.wav", np.concatenate(parts))
    flags = "--model", "en-base", "--passes", "2", "--speakers", "auto"
    record = transcribed(path, *flags)
    assert [name for name, _ in turns(record["words"])] == [f"speaker-{n + 1}" for n in order]
    assert (path.with_suffix(".run") / ".lvcsr/journal").read_text().count("\ngroup") > 1
    direct = Recognizer.load("en-base", options=Options(speakers="auto")).transcribe(path)
    assert [word.speaker for word in direct.words] == [word["speaker"] for word in record["words"]]
    monkeypatch.delattr(Recognizer, "transcribe_group")  # so all must come from the journal
    assert transcribed(path, *flags) == record


def test_a_model_on_another_encoder_gets_the_same_embeddings(encoder):
    samples, network = said("male-1"), SpeakerNetwork()
    expected = WithDiscriminants(network, None)(samples, Encoder(encoder)(levelled(samples)))
    found = WithDiscriminants(network, open_first_layers())(samples, [np.zeros((9, 768))] * 13)
    assert found.vectors == pytest.approx(expected.vectors, abs=1e-3)


def test_channels_are_decoded_apart_and_merged_in_time_order(tmp_path):
    left, right = said("male-4", "male-3"), said("female-4")
    call = np.zeros((len(left), 3), "f4")
    call[:, 0], call[2 * SAMPLE_RATE :, 2][: len(right)] = left, right
    path = saved(tmp_path / "call.wav", call)
    record = transcribed(path, "--speakers", "channels", "--format", "ctm")
    ctm = [line.split() for line in (tmp_path / "call.run/results.ctm").read_text().splitlines()]
    words, alone = record["words"], Recognizer.load()
    assert [word["start"] for word in words] == sorted(word["start"] for word in words)
    assert record["text"] == " ".join(word["word"] for word in words)
    for side in 1, 3:
        own = [word["word"] for word in words if word["speaker"] == f"channel-{side}"]
        assert " ".join(own) == alone.transcribe(call[:, side - 1]).text != ""
        assert [fields[4] for fields in ctm if fields[1] == str(side)] == own
    genders = [(each["name"], each["gender"]) for each in record["speakers"]]
    assert genders == [("channel-1", "male"), ("channel-3", "female")]
    direct = Recognizer.load(options=Options(speakers="channels")).transcribe(call)
    assert [word.speaker for word in direct.words] == [word["speaker"] for word in words]


def test_mono_saved_as_stereo_has_its_words_once(tmp_path):
    path = saved(tmp_path / "both.wav", said("male-4")[:, None] * [1, 0.5])
    record = transcribed(path, "--speakers", "channels")
    assert turns(record["words"]) == [("channel-1", "we")]
    assert "same sound on every channel" in record["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model en --speakers auto", "--model en-base"),
        ("--speakers 0", "from 1 to 100"),
        ("--speakers 4-2", "such as 2-4"),
        ("--model en --speakers channels --voices any.voices", "--model en-base"),
        ("--speakers two", "auto, channels"),
        ("--speakers channels --channel 1", "cannot be combined"),
        ("--speakers channels --nbest 2", "each --channel"),
        ("--model en-base --voices absent.voices", "voices add"),
    ],
)
def test_settings_that_cannot_work_are_refused(flags, message, capsys):
    assert main(["transcribe", str(EXAMPLES / "male-1.flac"), *flags.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("speakers", [True, 2.0, "2", -1])
def test_python_takes_only_whole_numbers(speakers):
    with pytest.raises(InputError, match="whole number"):
        Options(speakers=speakers)
