"""Finish the speaker model with the projection in which a recording's voices are compared.

    python recipes/speakers/project.py WORK NETWORK OUTPUT MANIFEST... --noise ... --rooms ...

Each clip is embedded as it is and in several conditions. As in linear discriminant analysis, the
projection shrinks the directions in which those differ, and keeps the ones in which people do.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.speakers.embedders import PARTS, VOICE
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer, WithResemblyzer
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.enrolment import embed_speech
from lvcsr.training.data.degrading import degrade
from lvcsr.training.data.perturb import convolve, excerpt, mix

SPEAKERS_A_MANIFEST, CLIPS_A_SPEAKER, CLIP_SECONDS = 250, 2, 3.0
SIZE = 128  # of a projected vector
RIDGE = 0.5  # is added to each variance within a clip, as a share of their mean
SHIFT_WEIGHT = 15.0  # of what a condition does to all voices alike
# Axes count most where people vary by this many times the mean. Weaker ones are mostly noise, and
# stronger ones, such as pitch, would decide every cosine.
BEST_VARIANCE = 3.0
DEGRADATION_RIDGE = 0.3
MANTISSA = 0xFFFC  # of 16-bit weights; the rest would only make the file larger


def coloured(samples, spread, random):
    """Through a random filter whose gains vary by `spread` nepers, at coarse and finer steps."""
    spectrum = np.fft.rfft(samples, 1 << len(samples).bit_length())
    pitch = np.linspace(0, 1, len(spectrum)) ** 0.5
    for knots, share in (4, 1.0), (14, 0.7):
        heights = random.normal(0, spread * share, knots)
        spectrum *= np.exp(np.interp(pitch, np.linspace(0, 1, knots), heights))
    return np.fft.irfft(spectrum)[: len(samples)]


def made_room(random):
    """An impulse response: the direct sound, and coloured noise that dies away."""
    times = np.arange(SAMPLE_RATE) / SAMPLE_RATE
    tail = coloured(random.standard_normal(SAMPLE_RATE), 0.5, random)
    tail *= np.exp(-6.9 * times / random.uniform(0.2, 1.5))
    tail[0] = np.linalg.norm(tail) * 10 ** random.uniform(-0.8, 0.3)
    return tail


def conditions(clip, noises, rooms, random):
    """Yield the clip as it is, in a room, far from a poor microphone, in noise, and on a line."""
    yield clip
    for spread in 0.0, 0.9:
        room = rooms[random.integers(len(rooms))] if random.random() < 0.35 else made_room(random)
        yield coloured(convolve(clip, room), spread, random)
    noise = excerpt(noises[random.integers(len(noises))], len(clip), random)
    yield mix(clip, noise, random.uniform(3, 15))
    band = butter(6, (random.uniform(100, 400), 3500), "bandpass", fs=SAMPLE_RATE, output="sos")
    yield sosfilt(band, clip) if random.random() < 0.4 else degrade(clip, noises, (), random)


def heard_clips(manifests, noise_paths, room_paths):
    """Yield each clip's speaker, and its samples in every condition."""
    random = np.random.default_rng(0)
    noises = [read_audio(path, end=20) for path in noise_paths if duration(path) > 10]
    rooms = [x[np.abs(x).argmax() :][:SAMPLE_RATE] for x in map(read_audio, room_paths)]
    for manifest in manifests:
        by_speaker = defaultdict(list)
        for utterance in read_corpus(manifest):
            by_speaker[utterance.speaker or utterance.id].append(utterance.audio)
        names = sorted(random.permutation(list(by_speaker)), key=lambda x: len(by_speaker[x]) < 2)
        for name in names[:SPEAKERS_A_MANIFEST]:
            for place in random.permutation(len(by_speaker[name]))[:CLIPS_A_SPEAKER]:
                start = max(0.0, (duration(audio := by_speaker[name][place]) - CLIP_SECONDS) / 2)
                clip = read_audio(audio, start=start, end=start + CLIP_SECONDS)
                heard = conditions(clip, noises, rooms, random)
                yield f"{manifest.stem}/{name}", [np.float32(x * 0.05 / x.std()) for x in heard]


def projection(vectors, speakers):
    """Return (size, SIZE), from (clips, conditions, size) embeddings and (clips,) names."""
    size = vectors.shape[2]
    scales = np.ones(size)
    for part in (each for each in PARTS if each.stop <= size):
        scales[part] /= np.linalg.norm(vectors[:, :, part], axis=2).mean()
    clips = (vectors := vectors * scales).mean(axis=1)
    within = np.cov((vectors - clips[:, None]).reshape(-1, size).T)
    variances, axes = np.linalg.eigh(within + SHIFT_WEIGHT * np.cov(vectors.mean(axis=0).T))
    whitening = axes / np.sqrt(variances / variances.mean() + RIDGE)
    people = Embeddings(np.ones(len(clips)), clips).pooled(np.unique(speakers, False, True)[1])
    variances, axes = np.linalg.eigh(np.cov((people.vectors @ whitening).T))
    weights = np.sqrt(variances.clip(0)) / (variances + BEST_VARIANCE * variances.mean())
    matrix = (scales[:, None] * whitening @ axes * weights)[:, -SIZE:]
    return matrix / np.abs(matrix).max()


def degradation(vectors):
    """Return (size, 1): a ridge regression to 0 for the first condition and 1 for the others."""
    flat = vectors.reshape(-1, vectors.shape[2]) - vectors.mean(axis=(0, 1))
    scales = 1 / flat.std(axis=0)
    flat, is_degraded = flat * scales, np.arange(len(flat)) % vectors.shape[1] > 0
    products = flat.T @ flat + DEGRADATION_RIDGE * len(flat) * np.eye(len(scales))
    return (scales * np.linalg.solve(products, flat.T @ is_degraded))[:, None]


def save_rounded(path, weights):
    rounded = {
        name: (np.float16(x).view("u2") + 2 & MANTISSA).view("f2") for name, x in weights.items()
    }
    np.savez_compressed(path, **rounded)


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
        teacher = np.float32(np.vstack([stored["axes"], -stored["centre"] @ stored["axes"]]))
    embedder = WithDiscriminants(SpeakerNetwork(weights), open_first_layers())
    embedder = WithResemblyzer(embedder, Resemblyzer(rounded=True), teacher)
    speakers, found = [], []
    for speaker, heard in heard_clips(arguments.manifests, arguments.noise, arguments.rooms):
        speakers.append(speaker)
        found.append([embed_speech(embedder, samples).vectors[0] for samples in heard])
    vectors = np.array(found)
    weights |= {
        "teacher": teacher,
        "projection": projection(vectors[:, :, VOICE], speakers),
        "wide_projection": projection(vectors, speakers),
        "degradation": degradation(vectors[:, :, VOICE]),
    }
    save_rounded(arguments.output, weights)


if __name__ == "__main__":
    main()
