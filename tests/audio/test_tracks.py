"""Which sound is taken from a file: its track, its channels, and no other file's."""

import numpy as np
import pytest
import soundfile
import soxr

from lvcsr.audio import MEDIA_SUFFIXES, channel_count, read_audio
from lvcsr.errors import AudioError


@pytest.mark.parametrize(
    ("gains", "default", "note"),
    [
        ((1, 1), 0, "track 1, the default"),
        ((1, 1), 1, "track 2, the default"),
        ((0, 1), 0, "track 2, since track 1 is silent"),
        ((1, 0), 1, "track 1, since track 2 is silent"),
        ((0.01, 0.01), 1, "track 2, the default"),
    ],
)
def test_the_default_track_unless_it_is_silent(
    sentences, encode, saved, caplog, gains, default, note
):
    tracks = [gain * sentence for gain, sentence in zip(gains, sentences, strict=False)]
    samples = read_audio(saved(encode("matroska", "flac", *tracks, default=default)))
    np.testing.assert_allclose(samples, tracks[int(note[6]) - 1], atol=2e-5)
    assert len(caplog.records) == 1 and f"2 sound tracks; using {note}" in caplog.text


def test_a_long_track_that_starts_in_silence_is_not_silent(speech, encode, saved, caplog):
    late = np.concatenate([np.zeros(16000 * 125, np.float32), speech])
    read_audio(saved(encode("matroska", "flac", late, speech)), end=1)
    assert "using track 1" in caplog.text


@pytest.mark.parametrize("channels", [6, 8])
@pytest.mark.parametrize(
    ("form", "codec"), [("wav", "pcm_s16le"), ("flac", "flac"), ("matroska", "flac")]
)
def test_surround_sound_gives_its_dialogue(speech, encode, saved, caplog, form, codec, channels):
    speech = speech[:32000]
    frames = np.random.default_rng(0).normal(0, speech.std(), (len(speech), channels))
    frames[:, 2] = speech
    path = saved(encode(form, codec, frames))
    assert np.corrcoef(frames.mean(axis=1), speech)[0, 1] < 0.5
    assert np.corrcoef(read_audio(path), speech)[0, 1] > 0.98
    np.testing.assert_allclose(read_audio(path, channel=5), frames[:, 4], atol=2e-5)
    assert len(caplog.records) == 1 and "centre, channel 3" in caplog.text
    assert channel_count(path) == channels


def test_surround_sound_with_nothing_in_its_centre(speech, encode, saved):
    path = saved(encode("matroska", "flac", np.outer(speech, [1, 1, 0, 0, 0, 0])))
    np.testing.assert_allclose(read_audio(path), speech, atol=1e-6)


def test_six_microphones_are_mixed_equally(tmp_path, caplog):
    frames = np.random.default_rng(0).normal(0, 0.1, (8000, 6))
    soundfile.write(tmp_path / "a.wav", frames, 16000, "FLOAT")
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav"), frames.mean(axis=1), atol=1e-6)
    assert not caplog.records


@pytest.mark.parametrize(
    ("suffix", "subtype", "rate"),
    [
        (".ulaw", "ULAW", 8000),
        (".AL", "ALAW", 8000),
        (".sln", "PCM_16", 8000),
        (".sln16", "PCM_16", 16000),
        (".gsm", "GSM610", 8000),
        (".vox", "VOX_ADPCM", 8000),
    ],
)
def test_headerless_telephone_formats(speech, tmp_path, when, caplog, suffix, subtype, rate):
    path = tmp_path / f"call{suffix}"
    samples = soxr.resample(speech[:128000], 16000, rate)
    soundfile.write(path, samples, rate, subtype, format="RAW")
    sound = soxr.resample(samples, rate, 16000)[96000:104000]
    assert suffix.lower() in MEDIA_SUFFIXES
    assert when(sound, read_audio(path)) == 6
    assert when(sound, read_audio(path, start=5.5)) == 0.5
    assert not caplog.records


def test_wideband_telephone_speech(speech, encode, saved, when):
    samples = read_audio(saved(encode("g722", "g722", speech), ".g722"), start=5.5)
    assert when(speech[96000:104000], samples) == pytest.approx(0.5, abs=0.002)


def test_a_header_counts_for_more_than_a_suffix(speech, encode, saved):
    np.testing.assert_array_equal(
        read_audio(saved(encode("wav", "pcm_s16le", speech), ".ulaw")), speech
    )
    with pytest.raises(AudioError, match="does not tell its rate"):
        read_audio(saved(encode("s16le", "pcm_s16le", speech), ".pcm"))


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".ffconcat", "ffconcat version 1.0\nfile {name}\n"),
        (".m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{path}\n#EXT-X-ENDLIST\n"),
    ],
)
def test_a_playlist_opens_no_other_file(speech, encode, saved, monkeypatch, suffix, text):
    other = saved(encode("mpegts", "aac", speech[:16000]), ".ts")
    monkeypatch.chdir(other.parent)
    for named in suffix, ".mp4":
        with pytest.raises(AudioError, match="is not audio"):
            read_audio(saved(text.format(name=other.name, path=other).encode(), named))


def test_a_tag_that_is_not_utf8_does_no_harm(speech, encode, saved, when):
    title = b"TIT2" + (5).to_bytes(4) + b"\0\0\3caf\xe9"  # it claims UTF-8, and holds Latin-1
    tag = b"ID3\4\0\0" + len(title).to_bytes(4) + title
    plain = encode("mp3", "libmp3lame", speech, muxer={"id3v2_version": "0"})
    assert when(speech[:32000], read_audio(saved(tag + plain))) == 0
