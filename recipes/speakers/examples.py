"""Batches of short crops, with noise, rooms, filters and second voices added to their spectra."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from lvcsr.recording.speakers.embedders.network import STRIDE
from lvcsr.recording.speakers.embedders.spectrum import BANDS, levelled, mel_power

TARGET_SIZE = 128
WHITENING = 0.25  # so that the first few directions, such as gender, do not decide every cosine
VOICE_SHARE = 0.7  # of a target is the mean of the voice's clips, and the rest the clip's own
CROPS = ((64, 112), (96, 96), (128, 80), (160, 64))  # frames of 10 ms, and pairs in a batch
# The share of the crops that get each; they overlap.
REVERBERANT, NOISY, COLOURED, TELEPHONE, MUFFLED, OVERLAPPED = 0.45, 0.65, 0.85, 0.2, 0.15, 0.15
WITHOUT_SPEECH = 8  # crops in each batch
_POWER = (10 ** ((np.arange(256) - 255) / 20)).astype(np.float32)


class Batch(NamedTuple):
    """Crops i and i + pairs are of one voice. The last WITHOUT_SPEECH are of none."""

    inputs: torch.Tensor  # (crops * frames, BANDS): the crops follow one another, as turns do
    activity: torch.Tensor  # (crops * frames / STRIDE, 2): speech, and two voices at once
    targets: torch.Tensor  # (2 * pairs, TARGET_SIZE)
    male: torch.Tensor  # (2 * pairs,) 1, 0, or -1 where it is not known
    speakers: torch.Tensor  # (2 * pairs,)


class Examples:
    def __init__(self, work: Path):
        paths = sorted(work.glob("shard*.npz"))
        stored = [dict(np.load(path)) for path in paths]
        labels = {name: np.concatenate([each[name] for each in stored]) for name in stored[0]}
        self.frames = np.concatenate([np.load(x.with_suffix(".npy"), "r") for x in paths])
        self.speech, self.lengths = labels["speech"], labels["length"]
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.degraded, self.names, self.speeds = (
            labels[x] for x in ("degraded", "speaker", "speed")
        )
        self.speakers = np.unique(self.names, return_inverse=True)[1]
        self.voices = np.unique(self.speakers * 10 + self.speeds, return_inverse=True)[1]
        self.clips = np.split(np.argsort(self.voices), np.cumsum(np.bincount(self.voices))[:-1])
        # Half of the learners are children, whose sex cannot be heard.
        known = (labels["sex"] != "") & (self.speeds == 1) & (np.char.find(self.names, "learn") < 0)
        self.male = np.where(known, labels["sex"] == "male", -1)
        weights = np.bincount(self.voices, self.lengths) ** 0.6
        self.weights = weights / weights.sum()
        self.targets = self._targets(labels["teacher"], work / "axes.npz")
        with np.load(work / "noises.npz") as noises:
            self.noises = np.split(_POWER[noises["frames"]], np.cumsum(noises["length"])[:-1])
        waves = np.random.default_rng(0).standard_normal((2, 1 << 20), np.float32)
        hiss, other, both = map(mel_power, (*waves, waves.sum(axis=0)))
        self.hiss = hiss / hiss.mean(axis=0)
        self.interference = ((both - hiss - other) / np.sqrt(hiss * other)).clip(-1.98, 2)
        self.long_noises = [noise for noise in self.noises if len(noise) > 1000]

    def _targets(self, teacher, path):
        """The teacher's embeddings on their principal axes, which a resumed run must keep."""
        means = np.array([teacher[clips].mean(axis=0) for clips in self.clips])
        if not path.exists():
            variances, axes = np.linalg.eigh(np.cov(means.T))
            axes = axes[:, -TARGET_SIZE:] * variances[-TARGET_SIZE:].clip(1e-6) ** -WHITENING
            np.savez(path, centre=means.mean(axis=0), axes=axes)
        with np.load(path) as stored:
            centre, axes = stored["centre"], stored["axes"]
        targets = (VOICE_SHARE * means[self.voices] + (1 - VOICE_SHARE) * teacher - centre) @ axes
        return (targets / np.linalg.norm(targets, axis=1, keepdims=True)).astype(np.float32)

    def batch(self, random) -> Batch:
        frames, pairs = CROPS[random.integers(len(CROPS))]
        voices = random.choice(
            len(self.clips), pairs, replace=len(self.clips) < pairs, p=self.weights
        )
        chosen = np.array([random.choice(self.clips[voice], 2) for voice in voices]).T
        # One crop starts early in its clip and the other late, so that they share few words.
        places = np.append(random.uniform(0, 0.3, pairs), random.uniform(0.7, 1, pairs))
        places = np.where(np.tile(chosen[0] == chosen[1], 2), places, random.random(2 * pairs))
        clips = chosen.ravel()
        power, speech = self.crops(clips, places, frames)
        both = self._overlap(power, speech, random)
        power = self.degrade(power, self.degraded[clips], random)
        power = np.concatenate(
            [power, [self._noise(frames, random) for _ in range(WITHOUT_SPEECH)]]
        )
        power *= 10 ** random.normal(0, 0.3, (len(power), 1, 1)).astype(np.float32)
        activity = np.pad(np.stack([speech, both], 2), ((0, WITHOUT_SPEECH), (0, 0), (0, 0)))
        return Batch(
            inputs=torch.from_numpy(levelled(power.reshape(-1, BANDS))),
            activity=torch.from_numpy(activity.reshape(-1, STRIDE, 2).mean(1, dtype=np.float32)),
            targets=torch.from_numpy(self.targets[clips]),
            male=torch.from_numpy(self.male[clips]),
            speakers=torch.from_numpy(self.speakers[clips]),
        )

    def crops(self, clips, places, frames):
        """(clips, frames, BANDS) power with a mean of 1, and which frames are speech."""
        starts = self.starts[clips] + (places * (self.lengths[clips] - frames)).astype(int)
        rows = starts[:, None] + np.arange(frames)
        power = _POWER.take(self.frames[rows])
        power /= power.mean(axis=(1, 2), keepdims=True)
        return power, self.speech[rows]

    def _others(self, count, frames, random):
        return self.crops(
            random.integers(len(self.starts), size=count), random.random(count), frames
        )

    def _overlap(self, power, speech, random):
        """Add a weaker voice to the start or the end of some crops. Returns where both speak."""
        both, frames = np.zeros_like(speech), power.shape[1]
        rows = np.flatnonzero(random.random(len(power)) < OVERLAPPED)
        for row, other, active in zip(rows, *self._others(len(rows), frames, random), strict=True):
            length = random.integers(40, frames + 1)
            part = slice(length) if random.random() < 0.5 else slice(-length, None)
            gain = np.float32(10 ** -random.uniform(0, 1.1))
            self._add(power[row, part], other[part] * gain, random)
            both[row, part] = speech[row, part] & active[part]
            speech[row, part] |= active[part]
        return both

    def _add(self, power, other, random):
        """In place, as waves add. The network would learn to spot a plain sum, being smoother."""
        start = random.integers(len(self.interference) - len(power))
        power += other + np.sqrt(power * other) * self.interference[start : start + len(power)]

    def _noise(self, frames, random):
        """(frames, BANDS) power with a mean of 1: a recording, or hiss, with a random tilt."""
        kind = random.random()
        sources = self.noises if kind < 0.35 else self.long_noises if kind < 0.7 else [self.hiss]
        source = sources[random.integers(len(sources))]
        start = random.integers(len(source) - frames)
        slope = random.uniform(-9, 0) if kind >= 0.7 else random.normal(0, 1.5)
        noise = source[start : start + frames] * np.exp(np.linspace(0, slope, BANDS, dtype="f4"))
        return noise / noise.mean()

    def degrade(self, power, is_degraded, random):
        """In place. Crops that were stored degraded mostly stay as they are."""
        frames, lags = power.shape[1], np.arange(power.shape[1], dtype=np.float32)
        bands = np.arange(BANDS, dtype=np.float32)
        for crop, was_degraded in zip(power, is_degraded, strict=True):
            if random.random() < (0.5 if was_degraded else 0.12):
                continue
            if random.random() < REVERBERANT:
                decay = np.exp(lags * np.float32(-13.8 / random.uniform(15, 120))) * (lags > 0)
                echoes = np.tril(decay[(lags[:, None] - lags).astype(int)]) / decay.sum() @ crop
                start = random.integers(len(self.hiss) - frames)
                echoes *= self.hiss[start : start + frames]
                self._add(crop, echoes * np.float32(10 ** random.uniform(-1.2, 0.9)), random)
                crop /= crop.mean()
            if random.random() < NOISY:
                if random.random() < 0.12:  # babble
                    noise = self._others(7, frames, random)[0].mean(axis=0) / 2
                else:
                    noise = self._noise(frames, random)
                self._add(crop, noise * np.float32(10 ** -random.uniform(0.3, 3.0)), random)
            gains = np.zeros(BANDS)
            if random.random() < COLOURED:
                for knots, most in (4, 2.2), (12, 1.3), (40, 0.6):  # microphones, then rooms
                    heights = random.normal(0, random.uniform(0, most), knots)
                    gains += np.interp(bands, np.linspace(0, BANDS, knots), heights)
            if (line := random.random()) < TELEPHONE:  # band 59 is at 3.5 kHz, and band 7 at 300 Hz
                gains -= (bands - random.uniform(57, 62)).clip(0, 5) * random.uniform(1.5, 4)
                gains -= (random.uniform(0, 8) - bands).clip(0) * random.uniform(0.3, 1.2)
            elif line < TELEPHONE + MUFFLED:
                gains -= (bands - random.uniform(64, 79)).clip(0, 5) * random.uniform(0.5, 4)
            crop *= np.exp(gains).astype(np.float32)
            crop /= crop.mean()
        return power
