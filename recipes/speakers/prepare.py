"""Store the spectrograms of training speech, with the teacher's embedding of each clip.

    python recipes/speakers/prepare.py WORK MANIFEST... --noise FILE... --rooms FILE...

A speaker played at another speed counts as another voice. The teacher hears every clip as it was
recorded, while some are stored as rooms, lines and codecs leave them.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import soxr
from scipy.ndimage import binary_closing, binary_dilation

from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.speakers.embedders.resemblyzer import BANDS as TEACHER_BANDS
from lvcsr.recording.speakers.embedders.resemblyzer import LEVEL as TEACHER_LEVEL
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer
from lvcsr.recording.speakers.embedders.spectrum import mel_power
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.training.data.degrading import degrade
from lvcsr.training.data.perturb import convolve

SHARDS = 8
CLIPS_A_SPEAKER, CLIP_SECONDS, LEAST_FRAMES = 12, 7.0, 170
SPEEDS, SPEED_SHARE = ((0.84, 0.94), (1.06, 1.2)), 0.7
DEGRADED, IN_REAL_ROOM = 0.16, 0.1  # shares of the clips
TEACHER_FRAMES = 160


def teach(teacher, spectrograms):
    """(clips, 256): the mean of the teacher's embeddings of windows that cover each clip."""
    windows, owners = [], []
    for clip, power in enumerate(spectrograms):
        power = np.resize(power, (max(len(power), TEACHER_FRAMES), TEACHER_BANDS))
        count = int(len(power) / TEACHER_FRAMES + 0.7)
        for start in np.linspace(0, len(power) - TEACHER_FRAMES, count).astype(int):
            windows.append(power[start : start + TEACHER_FRAMES])
            owners.append(clip)
    found = Embeddings(np.ones(len(owners)), teacher(np.array(windows)))
    return found.pooled(np.array(owners)).directions()


def speech_frames(power):
    """Of clean speech: the frames that are loud, with the short gaps between them."""
    level = 10 * np.log10(power[:, 2:].sum(axis=1) + 1e-12)
    low, high = np.percentile(level, [5, 95])
    loud = level > max(high - 32, low + 0.3 * (high - low))
    return binary_dilation(loud | binary_closing(loud, np.ones(16)), iterations=2)


def decibels(power):
    """Bytes that count half decibels, with the greatest power at 255."""
    return (20 * np.log10(power / power.max() + 1e-13) + 255.5).clip(0, 255).astype(np.uint8)


def clips_of(utterances, random):
    for place in random.permutation(len(utterances))[:CLIPS_A_SPEAKER]:
        audio = utterances[place].audio
        longest = 2 * CLIP_SECONDS if len(utterances) == 1 else CLIP_SECONDS
        start = random.uniform(0, max(0.0, duration(audio) - longest - 5))
        yield read_audio(audio, start=start, end=start + longest)


def make_shard(speakers, teacher, noises, rooms, random, path):
    stored, speech, heard, rows = [], [], [], []
    for name, utterances in speakers:
        clips = [clip for clip in clips_of(utterances, random) if len(clip) > SAMPLE_RATE]
        others = [random.uniform(*span) for span in SPEEDS if random.random() < SPEED_SHARE]
        for speed in (1.0, *np.round(others, 2)):
            for clip in clips:
                samples = soxr.resample(clip, SAMPLE_RATE * speed, SAMPLE_RATE, "MQ")
                power = mel_power(samples, TEACHER_BANDS)
                is_speech = speech_frames(power)
                kept = binary_dilation(is_speech, iterations=15)
                if kept.sum() < LEAST_FRAMES:
                    continue
                voiced = binary_dilation(is_speech, iterations=6)
                frames = samples[: len(power) * 160].reshape(len(power), -1)
                heard.append(power[voiced] * (TEACHER_LEVEL / frames[voiced].std()) ** 2)
                if (draw := random.random()) < IN_REAL_ROOM:
                    samples = convolve(samples, rooms[random.integers(len(rooms))])
                elif draw < IN_REAL_ROOM + DEGRADED:
                    samples = degrade(samples, noises, clips, random)
                stored.append(decibels(mel_power(samples)[kept]))
                speech.append(is_speech[kept])
                is_degraded = draw < IN_REAL_ROOM + DEGRADED
                rows.append((kept.sum(), name, speed, utterances[0].sex or "", is_degraded))
    columns = map(np.array, zip(*rows, strict=True))
    labels = dict(zip(("length", "speaker", "speed", "sex", "degraded"), columns, strict=True))
    np.save(path.with_suffix(".npy"), np.concatenate(stored))
    np.savez(path, speech=np.concatenate(speech), teacher=teach(teacher, heard), **labels)
    return sum(map(len, stored)) / 100


def room(path):
    """An impulse response from its direct sound on, with the rest 6 dB down, as if nearer."""
    response = read_audio(path)
    response = response[np.abs(response).argmax() :][: SAMPLE_RATE // 2]
    return np.append(response[:40], response[40:] / 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("manifests", nargs="+", type=Path)
    parser.add_argument("--noise", nargs="+", required=True, help="noises, sounds and music")
    parser.add_argument("--rooms", nargs="+", required=True, help="impulse responses")
    parser.add_argument("--shards", type=int, default=SHARDS, help="how many of the eight to make")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    noises = [read_audio(path, end=min(duration(path), 60)) for path in arguments.noise]
    noises = [noise for noise in noises if noise.any()]
    if not (path := arguments.work / "noises.npz").exists():
        spectrograms = [decibels(mel_power(noise)) for noise in noises]
        np.savez(path, frames=np.concatenate(spectrograms), length=list(map(len, spectrograms)))
    long_noises = [noise for noise in noises if len(noise) > 10 * SAMPLE_RATE]
    by_speaker = defaultdict(list)
    for manifest in arguments.manifests:
        for utterance in read_corpus(manifest):
            by_speaker[f"{manifest.stem}/{utterance.speaker or utterance.id}"].append(utterance)
    speakers, teacher, rooms = (
        list(by_speaker.items()),
        Resemblyzer(rounded=True),
        list(map(room, arguments.rooms)),
    )
    for shard in range(arguments.shards):
        if not (path := arguments.work / f"shard{shard}.npz").exists():
            random = np.random.default_rng(shard)
            seconds = make_shard(speakers[shard::SHARDS], teacher, long_noises, rooms, random, path)
            print(f"{path}: {seconds:.0f} s, after {time.process_time():.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
