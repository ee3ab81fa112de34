import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

from lvcsr.audio import find_segments, read_audio, split_samples
from lvcsr.jobs.corpus import read_corpus


def hiss(seconds, level=1e-3, seed=0):
    return np.random.default_rng(seed).normal(0, level, round(seconds * 16000)).astype(np.float32)


def test_a_short_recording_is_one_piece(speech):
    assert split_samples(speech) == [(0, len(speech) / 16000)]


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1e-3, 0), (1, 0.3)])
def test_cuts_fall_between_sentences(sentences, gain, offset):
    samples = np.concatenate(sentences * 2)
    pieces = np.array(split_samples(gain * (samples + hiss(len(samples) / 16000)) + offset))
    joins = np.cumsum([len(sentence) for sentence in sentences * 2]) / 16000
    assert pieces[0, 0] == 0 and pieces[-1, 1] == joins[-1]
    np.testing.assert_array_equal(pieces[1:, 0], pieces[:-1, 1])
    assert np.abs(pieces[:, 1:] - joins).min(axis=1).max() < 0.3
    assert 18 <= np.diff(pieces).min() <= np.diff(pieces).max() <= 29


def test_real_speech_is_cut_where_it_is_quiet(corpora):
    samples = np.concatenate([read_audio(u.audio) for u in read_corpus(corpora / "dev.tsv")[::8]])
    pieces = np.array(split_samples(samples))
    assert np.diff(pieces).sum() == pytest.approx(len(samples) / 16000)
    assert np.diff(pieces).min() >= 3 and np.diff(pieces).max() <= 30
    for cut in np.round(pieces[1:, 0] * 16000).astype(int):
        assert samples[cut - 400 : cut + 400].std() < 0.3 * samples[cut - 48000 : cut + 48000].std()


@pytest.mark.parametrize("level", [0, 1e-3, 0.1])
def test_silence_and_steady_noise_give_no_piece(level):
    assert split_samples(hiss(100, level)) == []


@pytest.mark.parametrize("seed", range(8))
def test_silence_is_left_out_and_speech_never_is(sentences, seed):
    chance = np.random.default_rng(seed)
    parts, spoken = [], []
    for sentence in sentences:
        parts.append(np.zeros(round(chance.choice([0, 3, 8, 40]) * chance.random() * 16000)))
        start = sum(map(len, parts)) / 16000
        parts.append(sentence * chance.choice([0.1, 1]))
        loud = np.flatnonzero(np.abs(sentence) > 0.05)[::100] / 16000
        spoken.extend(start + loud)
    samples = np.concatenate([*parts, np.zeros(16000 * 10)]).astype(np.float32)
    pieces = np.array(split_samples(samples + hiss(len(samples) / 16000, seed=seed)))
    assert (np.diff(pieces.ravel()) >= 0).all() and np.diff(pieces).max() <= 30
    assert (np.searchsorted(pieces.ravel(), spoken, side="right") % 2 == 1).all()
    assert np.diff(pieces).sum() < sum(map(len, sentences)) / 16000 + 2.5 * len(sentences)


def test_sound_with_no_pause_is_still_cut():
    samples = hiss(100, 0.1)
    samples *= np.tile(np.repeat([1, 0.2], 3200), 250).astype(np.float32)
    pieces = np.array(split_samples(samples))
    assert np.diff(pieces).sum() == pytest.approx(100) and np.diff(pieces).max() <= 30


def test_a_file_read_in_blocks_is_cut_like_its_samples(sentences, tmp_path):
    samples = soxr.resample(np.concatenate(sentences * 2), 16000, 44100)
    soundfile.write(tmp_path / "a.wav", np.column_stack([samples, -samples]), 44100)
    whole = read_audio(tmp_path / "a.wav")
    assert find_segments(tmp_path / "a.wav") == split_samples(whole)
    later = np.array(split_samples(whole[16000 * 30 : 16000 * 90])) + 30
    np.testing.assert_allclose(find_segments(tmp_path / "a.wav", start=30, end=90), later)


def test_neither_memory_nor_times_drift_with_length(speech, tmp_path):
    rate, peaks, last_pieces = 11025, [], []
    sentence = soxr.resample(speech, 16000, rate)
    for minutes in 10, 40:
        with soundfile.SoundFile(tmp_path / "a.wav", "w", rate, 1) as file:
            for _ in range(minutes):
                file.write(np.zeros(60 * rate, np.int16))
            file.write(sentence)
        tracemalloc.start()
        (piece,) = find_segments(tmp_path / "a.wav")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        last_pieces.append(np.array(piece) - 60 * minutes)
    assert peaks[1] < 1.05 * peaks[0]
    np.testing.assert_allclose(last_pieces[1], last_pieces[0], atol=1e-3)
