import random
import struct

import numpy as np
import pytest
import soundfile
import soxr

from lvcsr.audio import duration, read_audio, read_stretches
from lvcsr.errors import AudioError


def decibels(reference, samples):
    """How far the difference lies below the reference. One sample of delay gives under 12 dB."""
    error = reference - samples[: len(reference)]
    return 10 * np.log10(np.sum(reference**2) / (np.sum(error**2) + 1e-20))


def save(path, speech, rate=16000, **options):
    soundfile.write(path, soxr.resample(speech, 16000, rate), rate, **options)
    return path


@pytest.mark.parametrize(
    ("container", "subtype", "least"),
    [
        *[("WAV", kind, 100) for kind in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
        *[(kind, "PCM_16", 100) for kind in ("RF64", "WAVEX", "W64", "FLAC", "AIFF", "NIST")],
        ("WAV", "PCM_U8", 20),
        ("WAV", "ULAW", 30),
        ("WAV", "ALAW", 30),
        ("NIST", "ULAW", 30),
        ("MP3", "MPEG_LAYER_III", 14),
        ("OGG", "VORBIS", 16),
        ("OGG", "OPUS", 12),
    ],
)
def test_formats_are_known_by_content(speech, tmp_path, caplog, container, subtype, least):
    path = save(tmp_path / "talk.dat", speech, format=container, subtype=subtype)
    samples = read_audio(path)
    assert samples.dtype == np.float32 and samples.shape == speech.shape
    assert decibels(speech, samples) > least
    assert duration(path) == len(speech) / 16000
    assert not caplog.records


def test_the_measure_sees_a_delay(speech):
    assert decibels(speech[:-1], speech[1:]) < 12


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 32000, 44100, 48000, 96000])
def test_a_tone_keeps_its_pitch_and_phase_at_any_rate(tmp_path, rate):
    def tone(rate):
        return 0.5 * np.sin(2 * np.pi * 1234 * np.arange(rate) / rate)

    soundfile.write(tmp_path / "tone.wav", tone(rate), rate, "FLOAT")
    samples = read_audio(tmp_path / "tone.wav")
    assert len(samples) == 16000
    assert decibels(tone(16000)[400:-400], samples[400:]) > 70


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 1, 0, 0, 0)])
def test_dead_and_inverted_channels_lose_nothing(speech, tmp_path, gains):
    soundfile.write(tmp_path / "a.wav", np.outer(speech, gains), 16000, "FLOAT")
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav"), speech, atol=1e-6)


@pytest.mark.parametrize("down", [25, 42, 55])
@pytest.mark.parametrize("hiss", [0, 1e-5])
def test_a_quiet_channel_with_its_own_voice_is_raised(speech, tmp_path, down, hiss):
    call = np.random.default_rng(0).normal(0, hiss, (2 * len(speech), 2))
    call[: len(speech), 0] += speech
    call[len(speech) :, 1] += speech * 10 ** (-down / 20)
    soundfile.write(tmp_path / "call.wav", call, 16000, "FLOAT")
    first, second = read_audio(tmp_path / "call.wav").reshape(2, -1)
    assert min(np.corrcoef([first, second, speech])[2]) > 0.98
    assert 0.25 < second.std() / first.std() < 1


@pytest.mark.parametrize("kind", ["hiss", "hum", "crosstalk", "echo", "click"])
def test_a_quiet_channel_without_a_voice_is_not_raised(speech, tmp_path, kind):
    other = {
        "hiss": np.random.default_rng(0).normal(0, 0.1, len(speech)),
        "hum": 0.1 * np.sin(np.arange(len(speech)) * 0.02),
        "crosstalk": speech,
        "echo": np.roll(speech, 320),
        "click": np.arange(len(speech)) == 100,
    }[kind]
    soundfile.write(tmp_path / "a.wav", np.column_stack([speech, other / 500]), 16000, "FLOAT")
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav"), speech, atol=1e-6)


def test_two_speakers_are_mixed_or_chosen(speech, tmp_path):
    path, other = tmp_path / "call.wav", speech[::-1]
    soundfile.write(path, np.column_stack([speech, other]), 16000, "FLOAT")
    np.testing.assert_allclose(read_audio(path), (speech + other) / 2, atol=1e-6)
    np.testing.assert_array_equal(read_audio(path, channel=2), other)
    with pytest.raises(AudioError, match="no channel 3; choose from 1"):
        read_audio(path, channel=3)


@pytest.mark.parametrize("claimed", [0, 1000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_header_with_no_true_length(speech, tmp_path, caplog, claimed):
    data = bytearray(save(tmp_path / "a.wav", speech).read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", claimed)
    (tmp_path / "a.wav").write_bytes(data)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav"), speech)
    assert duration(tmp_path / "a.wav") == len(speech) / 16000
    assert not caplog.records


def test_metadata_after_the_samples_is_not_heard(speech, tmp_path):
    path = save(tmp_path / "a.wav", speech)
    path.write_bytes(path.read_bytes() + b"LIST" + struct.pack("<I", 5000) + b"x" * 5000)
    np.testing.assert_array_equal(read_audio(path), speech)


@pytest.mark.parametrize(
    ("form", "codec", "muxer"),
    [
        ("wav", "pcm_s16le", {}),
        ("wav", "pcm_s16le", {"rf64": "always"}),
        ("wav", "pcm_s24le", {}),
        ("flac", "flac", {}),
        ("aiff", "pcm_s16be", {}),
        ("au", "pcm_s16be", {}),
        ("w64", "pcm_s16le", {}),
        ("caf", "pcm_s16be", {}),
        ("matroska", "flac", {}),
    ],
)
def test_files_written_to_a_pipe(speech, encode, saved, caplog, form, codec, muxer):
    path = saved(encode(form, codec, speech, piped=True, muxer=muxer))
    np.testing.assert_array_equal(read_audio(path), speech)
    np.testing.assert_array_equal(read_audio(path, start=5, end=6), speech[80000:96000])
    assert duration(path) == len(speech) / 16000
    assert not caplog.records


def test_a_variable_rate_mp3_with_no_length_is_read_to_its_end(speech, encode, saved, caplog):
    path = saved(encode("mp3", "libmp3lame", speech, piped=True, encoder={"abr": "1"}))
    assert 0 <= len(read_audio(path)) - len(speech) < 3000
    assert not caplog.records


@pytest.mark.parametrize(
    ("form", "codec", "film", "least"),
    [("ipod", "alac", 0, 100), ("ipod", "aac", 0, 16), ("matroska", "flac", 1, 100)],
)
def test_containers_need_no_program(speech, encode, saved, monkeypatch, form, codec, film, least):
    monkeypatch.setenv("PATH", "")
    path = saved(encode(form, codec, speech, film=film))
    assert decibels(speech, read_audio(path)) > least
    assert decibels(speech[80000:96000], read_audio(path, start=5, end=6)) > least


def test_a_film_with_no_sound(encode, saved):
    with pytest.raises(AudioError, match="no sound track"):
        read_audio(saved(encode("matroska", "", film=1)))


def shorten_sphere(samples):
    """A SPHERE file compressed as the LDC's are, from whole blocks of 256 integer samples."""

    def rice(value, bits):
        return "0" * (value >> bits) + format(value % 2**bits + 2**bits, "b")

    # 16 bits little-endian, one channel, the block size; no predictor, means or skipped bytes.
    code = "".join(rice(9, 2) + rice(value, 9) for value in (5, 1, 256, 0, 0, 0))
    for block in np.diff(samples, prepend=0).reshape(-1, 256).tolist():
        code += rice(1, 2) + rice(9, 3)  # first differences, with 9 bits and a sign
        code += "".join(rice(2 * step if step >= 0 else -2 * step - 1, 10) for step in block)
    code += rice(4, 2)  # the end
    code += "0" * (-len(code) % 32)
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(samples)}\n"
        "sample_rate -i 16000\nsample_n_bytes -i 2\nsample_byte_format -s2 01\n"
        "sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    return header.encode().ljust(1024) + b"ajkg\2" + int(code, 2).to_bytes(len(code) // 8)


def test_shorten(speech, tmp_path, caplog):
    samples = speech[: 256 * 125]
    (tmp_path / "a.wv1").write_bytes(shorten_sphere((samples * 32768).astype(int)))
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wv1"), samples)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wv1", start=1), samples[16000:])
    assert not caplog.records


@pytest.mark.parametrize(
    "container", ["WAV", "RF64", "W64", "AU", "CAF", "FLAC", "AIFF", "NIST", "MP3", "OGG"]
)
def test_a_truncated_file_gives_what_it_holds(speech, tmp_path, caplog, container):
    path = save(tmp_path / "a", speech, format=container)
    whole = read_audio(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    held = read_audio(path)
    assert 0.4 < len(held) / len(whole) < 0.7
    np.testing.assert_allclose(held, whole[: len(held)], atol=1e-5)
    assert len(caplog.records) == 1 and "truncated" in caplog.text
    assert duration(path) == len(held) / 16000


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_samples_that_are_no_numbers(speech, tmp_path, value):
    soundfile.write(tmp_path / "a.wav", np.append(speech, value), 16000, "FLOAT")
    with pytest.raises(AudioError, match="a.wav holds samples that are NaN"):
        read_audio(tmp_path / "a.wav")


def test_what_is_no_recording(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "page.wav").write_text("<html>Not found</html>")
    soundfile.write(tmp_path / "header.wav", np.zeros(0), 16000)
    for name, message in {
        "empty.wav": "is empty",
        "page.wav": "is not",
        "header.wav": "holds no audio",
        "missing.wav": "No such file",
        ".": "Is a directory",
    }.items():
        with pytest.raises(AudioError, match=message):
            read_audio(tmp_path / name)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "AIFF", "NIST", "MP3", "OGG"])
def test_damaged_headers_give_samples_or_a_message(speech, tmp_path, container):
    path = save(tmp_path / "a", speech[:8000], format=container)
    clean, chance = path.read_bytes(), random.Random(container)
    for _ in range(60):
        data = bytearray(clean[: chance.choice([len(clean), chance.randrange(100, 1200)])])
        data[chance.randrange(100)] = chance.randrange(256)
        path.write_bytes(data)
        try:
            assert np.isfinite(read_audio(path)).all()
        except AudioError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(
    ("name", "rate"), [("a.wav", 44100), ("a.flac", 22050), ("a.mp3", 48000), ("a.ogg", 16000)]
)
def test_a_stretch_is_that_slice_of_the_whole(speech, tmp_path, name, rate):
    path = save(tmp_path / name, speech, rate)
    whole = read_audio(path)
    stretches = [(0.0, 1.0), (1.0, 2.5), (6.123, None), (3.3337, 4.01), (3.9, 99.0)]
    for (start, end), piece in zip(stretches, read_stretches(path, stretches), strict=True):
        expected = whole[round(start * 16000) : end and round(end * 16000)]
        np.testing.assert_allclose(piece, expected, atol=1e-4)
        np.testing.assert_allclose(read_audio(path, start=start, end=end), expected, atol=1e-4)
    with pytest.raises(AudioError, match="no audio at 60 s"):
        read_audio(path, start=60)
