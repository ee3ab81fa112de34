import io
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
import soxr

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def sentences():
    """The example recordings, read without the code under test."""
    return [soundfile.read(path, dtype="float32")[0] for path in sorted(EXAMPLES.glob("*.flac"))]


@pytest.fixture(scope="session")
def speech(sentences):
    return np.concatenate(sentences[:2])


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def encoded(form, codec, *tracks, rate=16000, late=0, gap=None, film=0, piped=False, **settings):
    """The bytes of a media file. A track is (frames,) or (frames, channels) at 16 kHz.

    The sound starts `late` seconds after a picture that lasts `film` seconds. A `gap` in its
    timestamps is (when, for how long). With `piped`, no length can be written.
    """
    file = Pipe() if piped else io.BytesIO()
    with av.open(file, "w", form, container_options=settings.get("muxer")) as container:
        packets, streams = [], []
        if film:  # first, as MXF demands
            coding, pace = {"flv": ("flv", 5), "mxf": ("mpeg2video", 25)}.get(form, ("mpeg4", 5))
            picture = container.add_stream(coding, pace)
            picture.width = picture.height = 16
            for number in range(pace * film):
                frame = av.VideoFrame.from_ndarray(np.zeros((24, 16), np.uint8), "yuv420p")
                frame.pts, frame.time_base = number, Fraction(1, pace)
                packets += picture.encode(frame)
            packets += picture.encode(None)
        for number, track in enumerate(tracks):
            layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}[(*track.shape, 1)[1]]
            stream = container.add_stream(codec, rate, settings.get("encoder"), layout=layout)
            stream.bit_rate = settings.get("bit_rate", 64000)
            stream.disposition = int(number == settings.get("default", 0))
            streams.append(stream)
        for stream, track in zip(streams, tracks, strict=True):
            samples = track if rate == 16000 else soxr.resample(track, 16000, rate)
            samples = np.round(samples * 32768).clip(-32768, 32767).astype(np.int16)
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", stream.layout.name)
            frame.sample_rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
            for packet in stream.encode(frame) + stream.encode(None):
                is_after_gap = gap and packet.pts * packet.time_base >= gap[0]
                delay = round((late + (gap[1] if is_after_gap else 0)) / packet.time_base)
                packet.pts = packet.dts = packet.pts + delay
                packets.append(packet)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return file.getvalue()


@pytest.fixture(scope="session")
def encode():
    return encoded


@pytest.fixture
def saved(tmp_path):
    """Writes bytes to a new file: `saved(data)`."""
    numbers = iter(range(10**6))

    def save(data, suffix=""):
        path = tmp_path / f"{next(numbers)}{suffix}"
        path.write_bytes(data)
        return path

    return save


@pytest.fixture(scope="session")
def when():
    """`when(sound, samples)`: the second at which `samples` hold `sound`. They must hold it."""

    def find(sound, samples):
        size = 1 << (len(samples) + len(sound)).bit_length()
        match = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(sound, size).conj())
        first = int(match[: len(samples) - len(sound) + 1].argmax())
        assert np.corrcoef(sound, samples[first : first + len(sound)])[0, 1] > 0.8
        return first / 16000

    return find
