"""All of the sound, at its true times: joined, damaged, cut short, late and long files."""

import random
import tracemalloc

import numpy as np
import pytest
import soundfile

from lvcsr.audio import channel_count, duration, ffmpeg, find_segments, read_audio
from lvcsr.audio.parts import MAX_PARTS
from lvcsr.errors import AudioError

# The format, the codec, and by how many seconds the encoder's delay and padding may move sound.
EXACT = [
    ("wav", "pcm_s16le", 0),
    ("flac", "flac", 0),
    ("aiff", "pcm_s16be", 0),
    ("au", "pcm_s16be", 0),
    ("w64", "pcm_s16le", 0),
    ("caf", "pcm_s16be", 0),
]
CODED = [
    ("mp3", "libmp3lame", 0.001),
    ("ogg", "libopus", 0.001),
    ("webm", "libopus", 0.01),
    ("ipod", "aac", 0.07),
    ("adts", "aac", 0.2),
    ("mpegts", "aac", 0.2),
    ("flv", "aac", 0.2),
    ("asf", "wmav2", 0.1),
]
FILMS = [("matroska", "aac"), ("mpegts", "aac"), ("flv", "aac"), ("asf", "wmav2"), ("mp4", "aac")]


def word(samples, second):
    return samples[round(second * 16000) :][:8000]


@pytest.mark.parametrize(("form", "codec", "slack"), EXACT + CODED)
@pytest.mark.parametrize("changes", [False, True], ids=["alike", "other rate and channels"])
def test_joined_files(sentences, encode, saved, when, caplog, form, codec, slack, changes):
    first, second = sentences[0][:40000], sentences[1][:40000]
    other = np.column_stack([second, second]) if changes else second
    rate = 16000 if not changes else 48000
    path = saved(encode(form, codec, first) + encode(form, codec, other, rate=rate))
    samples = read_audio(path)
    assert when(word(first, 1), samples) == pytest.approx(1, abs=slack)
    time = when(word(second, 1.5), samples)
    assert time == pytest.approx(4, abs=slack)
    assert when(word(second, 1.5), read_audio(path, start=3.6)) == pytest.approx(
        time - 3.6, abs=0.002
    )
    assert duration(path) == pytest.approx(len(samples) / 16000, abs=0.001)
    assert not caplog.records


def test_joined_files_of_other_kinds_and_with_tags(sentences, encode, saved, when, caplog):
    first, second = sentences[:2]
    bare = {"id3v2_version": "0", "write_xing": "0"}
    untagged, tagged = {"id3v2_version": "0"}, {"write_id3v2": "1"}
    picture = b"ID3\3\0\0\0\1\0\0" + random.Random(0).randbytes(1 << 14)
    for data, slack in {
        encode("wav", "pcm_s16le", first) + encode("flac", "flac", second): 0,
        b"".join(encode("wav", "pcm_s16le", each, piped=True) for each in (first, second)): 0,
        b"".join(encode("webm", "libopus", each, piped=True) for each in (first, second)): 0.02,
        encode("mp3", "libmp3lame", first) + picture + encode("mp3", "libmp3lame", second): 0.001,
        encode("mp3", "libmp3lame", first, muxer=bare)
        + b"TAG".ljust(128)
        + encode("mp3", "libmp3lame", second, rate=44100, muxer=bare): 0.2,
        b"".join(encode("mp3", "libmp3lame", each, muxer=untagged) for each in (first, second)): 0,
        b"".join(encode("adts", "aac", each, muxer=tagged) for each in (first, second)): 0.2,
    }.items():
        time = when(word(second, 2), read_audio(saved(data)))
        assert time == pytest.approx(len(first) / 16000 + 2, abs=slack + 1e-9)
    assert not caplog.records


@pytest.mark.parametrize("piped", [False, True])
def test_joined_and_truncated_mxf(sentences, encode, saved, when, caplog, piped):
    sounds = [each[:48000] for each in sentences[:2]]
    first, second = (
        encode("mxf", "pcm_s16le", each, rate=48000, film=3, piped=piped) for each in sounds
    )
    samples = read_audio(saved(first + second))
    assert [when(word(each, 1), samples) for each in sounds] == [1, 4]
    assert not caplog.records
    if not piped:
        samples = read_audio(saved(first + second[: len(second) * 2 // 3]))
        assert when(word(sounds[1], 1), samples) == 4
        assert len(caplog.records) == 1 and "truncated" in caplog.text


def test_a_broadcast_that_goes_on_in_another_track(speech, encode, saved, caplog):
    other = encode("mpegts", "mp2", speech, late=20, muxer={"mpegts_start_pid": "900"})
    read_audio(saved(encode("mpegts", "aac", speech) + other))
    assert "track" in caplog.text


@pytest.mark.parametrize("filling", ["zeros", "noise"])
@pytest.mark.parametrize(
    ("form", "codec", "slack"),
    [
        ("flac", "flac", 0),
        ("mp3", "libmp3lame", 0.002),
        ("ogg", "libopus", 0.002),
        ("ipod", "aac", 0.002),
        ("mpegts", "aac", 0.002),
        ("matroska", "aac", 0.002),
        ("ac3", "ac3", 0.04),
        ("adts", "aac", 0.1),  # only the mean bit rate tells how much was lost
    ],
)
def test_a_hole(speech, encode, saved, when, caplog, capfd, form, codec, slack, filling):
    muxer = {"cluster_time_limit": "500"} if form == "matroska" else None
    data = encode(form, codec, speech, rate=48000 if codec == "ac3" else 16000, muxer=muxer)
    whole, middle = read_audio(saved(data)), len(data) * 4 // 10
    hole = bytes(3000) if filling == "zeros" else random.Random(form).randbytes(3000)
    path = saved(data[:middle] + hole + data[middle + 3000 :])
    samples = read_audio(path)
    assert len(caplog.records) == 1 and "is damaged" in caplog.text
    assert when(word(whole, 1), samples) == 1
    assert when(word(whole, 7), samples) == pytest.approx(7, abs=slack)
    assert when(word(whole, 7), read_audio(path, start=6.5)) == pytest.approx(0.5, abs=slack)
    assert len(caplog.records) == 1  # that stretch is whole
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("form", "codec"), [("webm", "libopus"), ("avi", "libmp3lame"), *FILMS[2:], ("wv", "wavpack")]
)
def test_a_truncated_container(speech, encode, saved, caplog, form, codec):
    muxer = {"movflags": "frag_keyframe+empty_moov"} if form == "mp4" else None
    data = encode(form, codec, speech, film=9 * (form not in ("webm", "wv")), muxer=muxer)
    assert len(read_audio(saved(data))) > 0.99 * len(speech) and not caplog.records
    assert 0.3 < len(read_audio(saved(data[: len(data) * 6 // 10]))) / len(speech) < 0.7
    assert len(caplog.records) == 1 and "truncated" in caplog.text


@pytest.mark.parametrize(("form", "codec"), FILMS)
def test_sound_that_starts_after_the_picture(speech, encode, saved, when, caplog, form, codec):
    path = saved(encode(form, codec, speech, late=4, film=13))
    assert when(word(speech, 1), read_audio(path)) == pytest.approx(5, abs=0.04)
    assert when(word(speech, 6), read_audio(path, start=9)) == pytest.approx(1, abs=0.04)
    assert not read_audio(path, start=3.1, end=3.5).any()
    assert not caplog.records


@pytest.mark.parametrize(("form", "codec"), FILMS)
def test_a_gap_in_the_timestamps(speech, encode, saved, when, caplog, form, codec):
    path = saved(encode(form, codec, speech, late=1, gap=(4.5, 15), film=25))
    assert when(word(speech, 6), read_audio(path)) == pytest.approx(22, abs=0.04)
    assert len(caplog.records) == 1 and "gap at 5." in caplog.text
    assert when(word(speech, 6), read_audio(path, start=15)) == pytest.approx(7, abs=0.04)


@pytest.mark.parametrize(("form", "codec"), [("flac", "flac"), *[each[:2] for each in CODED[:6]]])
def test_a_stretch_of_a_long_file_is_cheap(speech, encode, saved, when, monkeypatch, form, codec):
    long = np.zeros(16000 * 130, np.float32)
    long[: len(speech)] = long[-len(speech) :] = speech
    fast = {"compression_level": "0"} if codec == "libopus" else {"aac_coder": "fast"}
    path = saved(encode(form, codec, long, encoder=fast, bit_rate=32000))
    whole, decoded, as_block = read_audio(path), [], ffmpeg._as_block
    monkeypatch.setattr(
        ffmpeg,
        "_as_block",
        lambda frame: decoded.append(frame.samples / frame.sample_rate) or as_block(frame),
    )
    chance = random.Random(form)
    for start in [chance.uniform(122, 124) for _ in range(3)]:
        time = when(word(whole, 126), read_audio(path, start=start, end=128))
        assert time == pytest.approx(126 - start, abs=0.0011)
    assert sum(decoded) < 30
    assert duration(path) == pytest.approx(len(whole) / 16000, abs=0.08)
    assert sum(decoded) < 65


def test_a_long_gap_takes_no_memory(speech, encode, saved):
    path = saved(encode("matroska", "flac", speech, gap=(4.5, 1800)))
    tracemalloc.start()
    try:
        samples = read_audio(path, start=1804)
        assert tracemalloc.get_traced_memory()[1] < 50e6  # the silence is 115 MB
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(samples[-16000:], speech[-16000:])


def test_limits(speech, encode, saved):
    with pytest.raises(AudioError, match="over 3 hours without sound"):
        find_segments(saved(encode("matroska", "flac", speech, gap=(4, 10**6))))
    with pytest.raises(AudioError, match=f"joins over {MAX_PARTS} files"):
        read_audio(saved(encode("wav", "pcm_s16le", speech[:10]) * (MAX_PARTS + 1)))


@pytest.mark.parametrize("seed", range(8))
def test_any_joining_of_lossless_files_is_their_samples_in_a_row(speech, encode, saved, seed):
    chance = random.Random(seed)
    cuts = [0, *sorted(chance.sample(range(100, 90000, 100), 4)), len(speech)]
    form, codec, _ = chance.choice(EXACT)
    parts = [encode(form, codec, speech[a:b]) for a, b in zip(cuts, cuts[1:], strict=False)]
    path = saved(b"".join(parts))
    np.testing.assert_array_equal(read_audio(path), speech)
    for _ in range(5):
        a, b = sorted(chance.sample(range(len(speech)), 2))
        np.testing.assert_array_equal(read_audio(path, start=a / 16000, end=b / 16000), speech[a:b])


@pytest.mark.parametrize(("form", "codec"), [each[:2] for each in EXACT + CODED])
def test_any_damage_gives_samples_or_a_message(speech, encode, saved, capfd, form, codec):
    clean, chance = encode(form, codec, speech[8000:16000]), random.Random(form)
    for _ in range(15):
        data = bytearray(clean * chance.choice([1, 1, 2]))
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(chance.choice([100, len(data)]))
            data[place : place + chance.choice([1, 4, 200])] = chance.randbytes(
                chance.choice([1, 4])
            )
        path = saved(data)
        try:
            assert channel_count(path) > 0 and duration(path) >= 0
            assert np.isfinite(read_audio(path, start=chance.choice([0, 0.3]), end=60)).all()
        except AudioError as error:
            assert str(path) in str(error)
    assert capfd.readouterr() == ("", "")


def test_stretches_of_vorbis_at_any_time(speech, tmp_path):
    soundfile.write(tmp_path / "a.ogg", np.tile(speech, 3), 16000)
    whole, chance = soundfile.read(tmp_path / "a.ogg", dtype="float32")[0], random.Random(0)
    for first in chance.sample(range(len(whole) - 800), 25):
        stretch = read_audio(tmp_path / "a.ogg", start=first / 16000, end=(first + 800) / 16000)
        np.testing.assert_allclose(stretch, whole[first : first + 800], atol=1e-4)
