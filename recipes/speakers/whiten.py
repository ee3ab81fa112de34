"""Finish the speaker model with what a change of room, noise or line does to embeddings.

    python recipes/speakers/whiten.py WORK NETWORK.npz OUTPUT.npz MANIFEST... --noise... --rooms...

Each clip is embedded as it is and in several conditions. The whitening shrinks the directions in
which those differ, so that distances tell more of the voice.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.speakers.embedders import DISCRIMINANTS, RESEMBLYZER
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer, WithResemblyzer
from lvcsr.recording.speakers.enrolment import embed_speech
from lvcsr.training.data.degrading import degrade
from lvcsr.training.data.perturb import convolve, excerpt, mix

CLIPS_A_MANIFEST, CLIP_SECONDS = 60, 3.5
MANTISSA = 0xFFFC  # of 16-bit weights; the rest would only make the file larger


def made_room(random):
    """An impulse response: the direct sound, and coloured noise that dies away."""
    times = np.arange(SAMPLE_RATE) / SAMPLE_RATE
    gains = np.interp(
        np.linspace(0, 1, SAMPLE_RATE // 2 + 1) ** 0.5,
        np.linspace(0, 1, 9),
        random.normal(0, 0.6, 9),
    )
    tail = np.fft.irfft(np.fft.rfft(random.standard_normal(SAMPLE_RATE)) * np.exp(gains))
    tail *= np.exp(-6.9 * times / random.uniform(0.2, 1.5))
    tail[0] = np.linalg.norm(tail) * 10 ** random.uniform(-0.8, 0.3)
    return tail


def conditions(clip, noises, rooms, random):
    """Yield the clip as it is, in a room, in noise, and on a line."""
    yield clip
    room = rooms[random.integers(len(rooms))] if random.random() < 0.35 else made_room(random)
    yield convolve(clip, room)
    noise = excerpt(noises[random.integers(len(noises))], len(clip), random)
    yield mix(clip, noise, random.uniform(3, 15))
    band = butter(6, (random.uniform(100, 400), 3500), "bandpass", fs=SAMPLE_RATE, output="sos")
    yield sosfilt(band, clip) if random.random() < 0.4 else degrade(clip, noises, (), random)


def clips(manifests, random):
    for manifest in manifests:
        of_speakers = list({x.speaker or x.id: x for x in read_corpus(manifest)}.values())
        for place in random.permutation(len(of_speakers))[:CLIPS_A_MANIFEST]:
            audio = of_speakers[place].audio
            start = max(0.0, (duration(audio) - CLIP_SECONDS) / 2)
            yield read_audio(audio, start=start, end=start + CLIP_SECONDS)


def whitening(vectors):
    """Return (size, size) from (clips, conditions, size). It halves a variance of the mean size."""
    size = vectors.shape[2]
    changes = (vectors - vectors.mean(axis=1, keepdims=True)).reshape(-1, size)
    variances, axes = np.linalg.eigh(changes.T @ changes)
    return axes * (1 + variances / variances.mean()) ** -0.5 @ axes.T


def embedded(arguments, weights):
    """Return (clips, conditions, size)."""
    noises = [read_audio(path, end=20) for path in arguments.noise if duration(path) > 10]
    rooms = [x[np.abs(x).argmax() :][:SAMPLE_RATE] for x in map(read_audio, arguments.rooms)]
    embedder = WithDiscriminants(SpeakerNetwork(weights), open_first_layers())
    embedder = WithResemblyzer(embedder, Resemblyzer(rounded=True), weights["teacher"])
    vectors, random = [], np.random.default_rng(0)
    for clip in clips(arguments.manifests, random):
        heard = conditions(clip, noises, rooms, random)
        vectors.append([embed_speech(embedder, np.float32(each)).vectors[0] for each in heard])
    return np.array(vectors)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    for name in "work", "network", "output":
        parser.add_argument(name, type=Path)
    parser.add_argument("manifests", nargs="+", type=Path)
    parser.add_argument("--noise", nargs="+", required=True, help="noises, sounds and music")
    parser.add_argument("--rooms", nargs="+", required=True, help="impulse responses")
    arguments = parser.parse_args()
    weights = dict(np.load(arguments.network))
    with np.load(arguments.work / "axes.npz") as stored:
        weights["teacher"] = np.float32(
            np.vstack([stored["axes"], -stored["centre"] @ stored["axes"]])
        )
    if not (path := arguments.work / "conditions.npy").exists():
        np.save(path, embedded(arguments, weights))
    weights["whitening"] = whitening(np.load(path)[:, :, DISCRIMINANTS])
    weights["teacher"] = weights["teacher"] @ whitening(np.load(path)[:, :, RESEMBLYZER])
    rounded = {
        name: (np.float16(x).view("u2") + 2 & MANTISSA).view("f2") for name, x in weights.items()
    }
    np.savez_compressed(arguments.output, **rounded)


if __name__ == "__main__":
    main()
