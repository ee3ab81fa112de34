"""faster-whisper alone, and given to `decoder=` as a function.

Sentences are joined into recordings of up to 28 s, since the peer pads each call to 30 s. Errors on
proper names are counted where the text has capitals, and word boundaries where `.wrd` files lie
beside the audio. WORK keeps the peer's answers.
"""

import argparse
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from faster_whisper_peer import converted
from tuning_sets import utterances, with_okay
from written_text import TOLERANCE, matched, missed_names, proper_names

import lvcsr
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.pretrained.external import TextFunction
from lvcsr.scoring import score

LONGEST = 28 * SAMPLE_RATE
Timed = list[tuple[str, float, float]]


def peer(size: str, work: Path) -> TextFunction:
    @cache
    def model():
        from faster_whisper import WhisperModel

        return WhisperModel(str(converted(size, work)), "cpu", compute_type="int8", cpu_threads=1)

    def write(samples: np.ndarray) -> str:
        path = work / f"{size}-{hashlib.sha256(samples.tobytes()).hexdigest()[:20]}.txt"
        if not path.exists():
            settings = {"beam_size": 1, "without_timestamps": len(samples) <= 30 * SAMPLE_RATE}
            segments, _ = model().transcribe(samples, language="en", **settings)
            path.write_text("".join(segment.text for segment in segments), "utf-8")
        return path.read_text("utf-8")

    return write


def recordings(corpus: str) -> Iterator[tuple[np.ndarray, str, Timed]]:
    """Yield samples, their text, and the true times of their words if the corpus has them."""
    sound, text, timed = np.zeros(0, np.float32), "", []
    for each in utterances(corpus):
        samples = read_audio(each.audio)
        if text and len(sound) + len(samples) > LONGEST:
            yield sound, text, timed
            sound, text, timed = sound[:0], "", []
        if (path := each.audio.with_suffix(".wrd")).exists():
            for *edges, word in map(str.split, path.read_text().splitlines()):
                timed.append((word, *((len(sound) + int(edge)) / SAMPLE_RATE for edge in edges)))
        sound = np.append(sound, samples)
        text += each.text + (" " if each.text[-1:] in ".?!" else ". ")
    yield sound, text, timed


def boundary_errors(true: Timed, result: lvcsr.Transcript) -> Iterator[float]:
    for a, b in matched([word for word, _, _ in true], [word.word for word in result.words]):
        yield from (result.words[b].start - true[a][1], result.words[b].end - true[a][2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="CORPUS[:EVERY]")
    parser.add_argument("--size", default="small")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    write = peer(arguments.size, arguments.work)
    sets = {name: list(zip(*recordings(name), strict=True)) for name in arguments.corpora}
    names = proper_names(text for _, texts, _ in sets.values() for text in texts)
    plain = lvcsr.load("en-base", decoder=write)
    listed = lvcsr.load("en-base", decoder=write, hotwords=names) if names else plain
    for corpus, (sounds, texts, times) in sets.items():
        results = list(map(plain.transcribe, sounds))
        written = {
            "alone": list(map(write, sounds)),
            "as a function": [result.written for result in results],
        }
        if proper_names(texts):
            written["with hotwords"] = [listed.transcribe(each).written for each in sounds]
        for system, own in written.items():
            sides = ({str(n): with_okay(t) for n, t in enumerate(side)} for side in (texts, own))
            report = score(*sides, normalize="whisper")
            line = f"{Path(corpus).name}, {system}: {report.wer:.2f}%, {report.errors} errors"
            missed, said = missed_names(names, zip(texts, own, strict=True))
            print(line + f", {missed} of {said} names wrong" * bool(said), flush=True)
        if times[0]:
            errors = [
                e for pair in zip(times, results, strict=True) for e in boundary_errors(*pair)
            ]
            print(
                f"{np.mean(np.abs(errors) <= TOLERANCE):.1%} of {len(errors)} boundaries in 50 ms"
            )


if __name__ == "__main__":
    main()
