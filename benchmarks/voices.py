"""Speaker verification: equal error rate beside Resemblyzer's, and the score's calibration.

    python benchmarks/voices.py errors WORK $CORPORA/dev.tsv:16 $LARGE/test-clean.tsv:8
    python benchmarks/voices.py calibrate WORK $CORPORA/dev.tsv:16 $LARGE/dev-common-voice.tsv:5 \\
        $LARGE/dev-commands.tsv:6

`:N` takes N clips of each speaker, evenly spread, and every pair of clips is a trial. Ours is the
score of `lvcsr voices check`, and the peer's the cosine, as in its README. The vectors of
both are kept in WORK.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from processes import measure
from scipy.optimize import minimize

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate
from lvcsr.recording.speakers.enrolment import embed_speech
from lvcsr.recording.speakers.verification import THRESHOLD, VERIFIERS
from lvcsr.utterance import Utterance

MOST_SPEAKERS = 60
CALIBRATION, evidence = VERIFIERS[SPEAKER_MODEL].calibration, VERIFIERS[SPEAKER_MODEL].evidence


def clips(corpus: str) -> list[Utterance]:
    path, _, count = corpus.rpartition(":")
    speakers = defaultdict(list)
    for utterance in sorted(read_corpus(path), key=lambda each: each.id):
        speakers[utterance.speaker].append(utterance)
    chosen = []
    for own in list(speakers.values())[:MOST_SPEAKERS]:
        places = np.linspace(0, len(own) - 1, min(len(own), int(count)))
        chosen += [own[round(place)] for place in places]
    return chosen


def ours(utterances: list[Utterance], work: Path) -> Embeddings:
    embedder, found = WithDiscriminants(SpeakerNetwork(), open_first_layers()), []
    for each in utterances:
        if not (path := work / f"{each.id}.npz").exists():
            np.savez(path, **embed_speech(embedder, read_audio(each.audio))._asdict())
        with np.load(path) as stored:
            found.append(Embeddings(**stored))
    return concatenate(found)


def resemblyzer(corpus: str, utterances: list[Utterance], work: Path) -> np.ndarray:
    path = work / f"resemblyzer-{Path(corpus).name.replace(':', '-')}.npy"
    if not path.exists():
        (listed := work / "list.txt").write_text("".join(f"{x.audio}\n" for x in utterances))
        measure(sys.executable, Path(__file__).with_name("resemblyzer_peer.py"), listed, path)
    return np.load(path)


def equal_error_rate(scores: np.ndarray, speakers: np.ndarray) -> float:
    """In percent, over all pairs."""
    pairs = np.triu_indices(len(speakers), 1)
    same = (speakers[:, None] == speakers)[pairs][np.argsort(scores[pairs])]
    missed, false = np.cumsum(same) / same.sum(), 1 - np.cumsum(~same) / (~same).sum()
    return 50 * (missed + false)[np.abs(missed - false).argmin()]


def trials(speech: Embeddings, speakers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The evidence of true and false claims, against voices of a speaker's first 1 or 3 clips."""
    true, false = [], []
    for speaker in np.unique(speakers):
        own = np.flatnonzero(speakers == speaker)
        for count in (each for each in (1, 3) if each < len(own)):
            rows = evidence(speech, speech.take(own[:count]).whole())[:, 0]
            true.append(rows[own[count:]])
            false.append(rows[speakers != speaker])
    return np.concatenate(true), np.concatenate(false)


def cllr(weights: np.ndarray, true: np.ndarray, false: np.ndarray) -> float:
    """The cost of log-likelihood ratios in bits: 1 for those that say nothing, 0 at best."""
    costs = np.logaddexp(0, -true @ weights).mean() + np.logaddexp(0, false @ weights).mean()
    return costs / np.log(4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=("errors", "calibrate"))
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    weights, sets = np.array(CALIBRATION), []
    for corpus in arguments.corpora:
        utterances = clips(corpus)
        speech, speakers = (
            ours(utterances, arguments.work),
            np.array([x.speaker for x in utterances]),
        )
        sets.append(trials(speech, speakers))
        true, false = sets[-1]
        line = f"{Path(corpus).name}: {len(speakers)} clips, {len(set(speakers))} speakers; EER "
        line += f"{equal_error_rate(evidence(speech, speech) @ weights, speakers):.2f}%"
        if arguments.measure == "errors":
            peer = resemblyzer(corpus, utterances, arguments.work)
            centred = Embeddings(speech.seconds, peer - peer.mean(axis=0)).directions()
            line += f", Resemblyzer {equal_error_rate(peer @ peer.T, speakers):.2f}%"
            line += f" ({equal_error_rate(centred @ centred.T, speakers):.2f}% less the set's mean)"
        best = minimize(cllr, weights, (true, false)).fun
        print(
            f"{line}; Cllr {cllr(weights, true, false):.3f} ({best:.3f} if fitted here); refused "
            f"{np.mean(true @ weights < THRESHOLD):.1%} of {len(true)} true claims, accepted "
            f"{np.mean(false @ weights >= THRESHOLD):.2%} of {len(false)} false ones",
            flush=True,
        )
    if arguments.measure == "calibrate":
        fitted = minimize(lambda x: sum(cllr(x, *each) for each in sets), weights).x
        print("CALIBRATION =", tuple(fitted.round(2).tolist()))


if __name__ == "__main__":
    main()
