"""Add to a speaker model the PLDA that scores known voices, from clips as they were recorded.

python recipes/speakers/plda.py MODEL.npz OUTPUT.npz MANIFEST...
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.linalg import eigh

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.pretrained.whisper.encoder import Encoder, sound_frames
from lvcsr.recording.speakers.model import DEPTH, ENCODER, SIZE, SpeakerModel

CLIPS_A_SPEAKER, CLIP_SECONDS = 7, 6.0
ANONYMOUS_STEP = 16  # one in so many of the clips that name no speaker
LEAST_FRAMES = 25  # of speech
# A few hundred speakers give a poor covariance, so this much of its mean variance is added.
RIDGE = 1.5
WITHIN_SHARE, LEAST_BETWEEN = 0.8, 0.1


def clips(manifests):
    """Each person's utterances, evenly spread over their recordings."""
    by_speaker = defaultdict(list)
    for manifest in manifests:
        for utterance in read_corpus(manifest):
            by_speaker[utterance.speaker].append(utterance)
    yield from ([each] for each in by_speaker.pop("", [])[::ANONYMOUS_STEP])
    for own in by_speaker.values():
        own.sort(key=lambda each: each.id)
        places = np.linspace(0, len(own) - 1, min(len(own), CLIPS_A_SPEAKER))
        yield [own[round(place)] for place in places]


def embeddings(utterances, encoder, model):
    rows = []
    for utterance in utterances:
        samples = read_audio(utterance.audio, end=CLIP_SECONDS)
        speech, vectors = model.frames([x[: sound_frames(samples)] for x in encoder(samples)])
        if (kept := speech > 0.5).sum() > LEAST_FRAMES:
            rows.append(np.average(vectors[kept], axis=0, weights=speech[kept]))
    return np.reshape(rows, (-1, SIZE))


def fitted(people):
    """The axes along which one person's clips vary by 1, and how much people vary along each."""
    everybody = np.concatenate(people)
    residuals = np.concatenate(
        [(x - x.mean(axis=0)) * np.sqrt(len(x) / (len(x) - 1)) for x in people if len(x) > 1]
    )
    within = np.cov(residuals.T)
    ridge = RIDGE * np.trace(within) / SIZE * np.eye(SIZE)
    between, axes = eigh(np.cov(everybody.T) - WITHIN_SHARE * within, within + ridge)
    return {
        "plda": np.vstack([axes, -everybody.mean(axis=0) @ axes]).astype("f2"),
        "between": ((between.clip(0) + LEAST_BETWEEN) * (1 + RIDGE)).astype("f4"),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("manifests", nargs="+")
    arguments = parser.parse_args()
    with np.load(arguments.model) as arrays:
        stored = dict(arrays)
    model = SpeakerModel({name: x.astype(np.float32) for name, x in stored.items()})
    encoder = Encoder(open_checkpoint(ENCODER), depth=DEPTH)
    people = [embeddings(own, encoder, model) for own in clips(arguments.manifests)]
    if all(len(own) < 2 for own in people):
        parser.error("no speaker has two clips of speech. Give a manifest that names its speakers.")
    np.savez_compressed(arguments.output, **stored | fitted(people))


if __name__ == "__main__":
    main()
