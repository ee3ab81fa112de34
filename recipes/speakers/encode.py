"""Make conversations out of training corpora, and keep the encoder's first layers of them.

    python recipes/speakers/encode.py WORK MANIFEST... --noise FILE...

Attention mixes the voices in a window and the layers carry position, so the model must learn from
windows as it will meet them: of any length, mostly with several speakers at unequal levels.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy.ndimage import binary_closing, binary_dilation

from lvcsr.acoustic.encoder.features import layer_norm
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.pretrained.whisper.encoder import FRAME, Encoder
from lvcsr.training.data.degrading import degrade, without_speech

SHARDS = 16
DEPTH = 2
STRIDE = 2  # neighbouring frames say much the same, so one in two is kept
SPEEDS = (0.88, 1.0, 1.13)  # played at another speed, a speaker is another voice
TURNS_A_VOICE, TURN_SECONDS = 10, (1.5, 4.5)
WINDOW_SECONDS = (2.0, 26.0)


class Turn(NamedTuple):
    samples: np.ndarray
    voice: str  # "" for a sound that is not speech
    source: str  # the recording that it was cut from
    sex: str  # "" where unknown, and at another speed


def speech_frames(samples):
    """Of clean speech: the frames that are loud, with the short gaps between them."""
    frames = np.diff(samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME), axis=1)
    level = 10 * np.log10(frames.var(axis=1) + 1e-12)
    low, high = np.percentile(level, [5, 95])
    loud = level > max(high - 30, low + 0.3 * (high - low))
    return binary_dilation(loud | binary_closing(loud, np.ones(6)))


def trimmed(utterance, random):
    """Up to 12 s of an utterance, without the silence at its ends."""
    start = random.uniform(0, max(0.0, duration(utterance.audio) - 12))
    samples = read_audio(utterance.audio, start=start, end=start + 12)
    speech = np.flatnonzero(speech_frames(samples))
    return samples[max(0, speech[0] - 5) * FRAME : (speech[-1] + 5) * FRAME] if len(speech) else ()


def named_turns(utterances, random):
    chosen = [utterances[i] for i in random.permutation(len(utterances))[: 3 * TURNS_A_VOICE]]
    clips = [(each, clip) for each in chosen if len(clip := trimmed(each, random)) > SAMPLE_RATE]
    count = min(TURNS_A_VOICE, len(clips) + 1) if clips else 0
    for number, speed in enumerate(SPEEDS if len(clips) > 3 else (1.0,)):
        for turn in range(count):
            utterance, clip = clips[(number * count + turn) % len(clips)]
            length = int(random.uniform(*TURN_SECONDS) * SAMPLE_RATE)
            start = random.integers(max(1, len(clip) - length))
            samples = soxr.resample(clip[start : start + length], SAMPLE_RATE * speed, SAMPLE_RATE)
            sex = utterance.sex if speed == 1 else ""
            yield Turn(samples, f"{utterance.speaker}@{speed}", utterance.id, sex)


def anonymous_turns(utterance, random):
    """A clip that names no speaker is a voice of its own, with its halves as two turns."""
    clip = trimmed(utterance, random)[: 5 * SAMPLE_RATE]
    if len(clip) > 2 * SAMPLE_RATE:
        for half in np.array_split(clip, 2):
            yield Turn(half, utterance.id, utterance.id, utterance.sex)


def windows(turns, noises, random):
    """Lists of turns. A quarter have one voice only."""
    waiting = [turns[i] for i in random.permutation(len(turns))]
    while waiting:
        window, length = [waiting.pop()], random.uniform(*WINDOW_SECONDS) * SAMPLE_RATE
        alone = random.random() < 0.25
        while waiting and sum(len(turn.samples) for turn in window) < length:
            same = [i for i, turn in enumerate(waiting) if turn.voice == window[-1].voice]
            if alone and not same:
                break
            window.append(waiting.pop(same[0] if same and (alone or random.random() < 0.2) else -1))
        if random.random() < 0.15:
            sound = without_speech(int(random.uniform(0.5, 3) * SAMPLE_RATE), noises, random)
            window.insert(random.integers(len(window) + 1), Turn(sound, "", "", ""))
        yield window


def recorded(window, noises, babble, random):
    """The window's samples and its turns' lengths in frames, and which turns are degraded.

    Its speakers are left as they are, or have a line each, or share a room.
    """
    setting = random.choice(["clean", "lines", "room"], p=[0.35, 0.4, 0.25])
    parts, degraded = [], []
    for turn in window:
        samples = turn.samples[: len(turn.samples) // (FRAME * STRIDE) * FRAME * STRIDE]
        degraded.append(setting == "room" or (setting == "lines" and random.random() < 0.7))
        if degraded[-1] and setting == "lines":
            samples = degrade(samples, noises, babble, random)
        parts.append(samples * np.float32(10 ** random.normal(0, 0.2) / (samples.std() + 1e-9)))
    samples = np.concatenate(parts)
    samples = degrade(samples, noises, babble, random) if setting == "room" else samples
    return samples, [len(part) // FRAME for part in parts], degraded


def encode_shard(turns, encoder, noises, random, path):
    babble = [turns[i].samples for i in random.permutation(len(turns))[:40]]
    frames, speech, rows = [], [], []
    for window in windows(turns, noises, random):
        samples, lengths, degraded = recorded(window, noises, babble, random)
        layers = [layer_norm(layer[: sum(lengths) : STRIDE]) for layer in encoder(samples)]
        frames.append(np.hstack(layers).astype(np.float16))
        for turn, length, is_degraded in zip(window, lengths, degraded, strict=True):
            speech.append(speech_frames(turn.samples)[:length:STRIDE] & bool(turn.voice))
            rows.append((length // STRIDE, is_degraded, *turn[1:]))
    columns = map(np.array, zip(*rows, strict=True))
    labels = dict(zip(("length", "degraded", "voice", "source", "sex"), columns, strict=True))
    np.save(path.with_suffix(".npy"), np.concatenate(frames))
    np.savez(path, speech=np.concatenate(speech), **labels)
    return sum(map(len, frames)) * STRIDE * FRAME / SAMPLE_RATE


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("manifests", nargs="+")
    parser.add_argument("--noise", nargs="+", required=True)
    parser.add_argument("--encoder", default="openai/whisper-base")
    parser.add_argument("--shards", type=int, nargs="+", default=range(SHARDS), help="only these")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    encoder = Encoder(open_checkpoint(arguments.encoder), depth=DEPTH)
    noises = [read_audio(path) for path in arguments.noise]
    by_speaker = defaultdict(list)
    for manifest in arguments.manifests:
        for utterance in read_corpus(manifest):
            by_speaker[utterance.speaker].append(utterance)
    anonymous, named = by_speaker.pop("", []), list(by_speaker.values())
    for shard in arguments.shards:
        if (path := arguments.work / f"shard{shard:02}.npz").exists():
            continue
        random, turns = np.random.default_rng(shard), []
        for utterances in named[shard::SHARDS]:
            turns += named_turns(utterances, random)
        for utterance in anonymous[shard::SHARDS]:
            turns += anonymous_turns(utterance, random)
        if not turns:  # there are fewer speakers than shards
            continue
        seconds = encode_shard(turns, encoder, noises, random, path)
        print(f"{path}: {seconds:.0f} s, after {time.process_time():.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
