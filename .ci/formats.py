"""Write a recording in each family of formats, with the PyAV that is installed.

python .ci/formats.py RECORDING FOLDER
"""

import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

RATE = 48000
FORMATS = {  # the container, its codec, and whether it has a picture
    "wav": ("wav", "pcm_s16le", False),
    "flac": ("flac", "flac", False),
    "mp3": ("mp3", "libmp3lame", False),
    "m4a": ("ipod", "aac", False),
    "aac": ("adts", "aac", False),
    "opus": ("ogg", "libopus", False),
    "wma": ("asf", "wmav2", False),
    "mp4": ("mp4", "aac", True),
    "mkv": ("matroska", "libopus", True),
    "ts": ("mpegts", "mp2", True),
}
TITLE = "cafe au lait"


def write(path: Path, samples: np.ndarray, form: str, codec: str, has_picture: bool) -> None:
    with av.open(str(path), "w", form) as container:
        container.metadata["title"] = TITLE
        sound = container.add_stream(codec, RATE, layout="mono")
        sound.codec_context.bit_rate = 96000
        if has_picture:
            picture = container.add_stream("mpeg4", 1)
            picture.codec_context.width = picture.codec_context.height = 16
            still = av.VideoFrame.from_ndarray(np.zeros((24, 16), np.uint8), "yuv420p")
            container.mux(picture.encode(still) + picture.encode(None))
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate, frame.pts, frame.time_base = RATE, 0, Fraction(1, RATE)
        container.mux(sound.encode(frame) + sound.encode(None))
    if form in ("mp3", "ipod"):  # old programs wrote their tags in Latin-1
        path.write_bytes(path.read_bytes().replace(TITLE.encode(), b"caf\xe9 au lait"))


def main(recording: str, folder: str) -> None:
    samples, rate = soundfile.read(recording, dtype="float32")
    Path(folder).mkdir()
    for suffix, (form, codec, has_picture) in FORMATS.items():
        path = Path(folder, f"{suffix}.{suffix}")
        write(path, soxr.resample(samples, rate, RATE), form, codec, has_picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
