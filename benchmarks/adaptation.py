"""What a profile from three minutes is worth on each speaker's other utterances.

python benchmarks/adaptation.py $LARGE/dev-full.tsv
"""

import argparse
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from trials import recordings

from lvcsr import Options, Recognizer, Transcript
from lvcsr.audio import SAMPLE_RATE
from lvcsr.jobs.cli import main as lvcsr
from lvcsr.recording.grouping import even_shares
from lvcsr.scoring import compare, score
from lvcsr.utterance import Utterance

Recording = tuple[Utterance, np.ndarray]


def enrol(read: list[Recording], model: str, profile: Path) -> None:
    manifest = profile.with_suffix(".tsv")
    manifest.write_text("audio\ttext\n" + "".join(f"{u.audio}\t{u.text}\n" for u, _ in read))
    if lvcsr(["adapt", str(manifest), "--model", model, "-o", str(profile)]):
        raise SystemExit("the profile could not be made")


def recognize(recognizer: Recognizer, test: list[Recording]) -> dict[str, Transcript]:
    transcripts: dict[str, Transcript] = {}
    for share in even_shares([len(samples) / SAMPLE_RATE for _, samples in test]):
        heard = recognizer.transcribe_group([samples for _, samples in test[share]])
        transcripts.update(zip((u.id for u, _ in test[share]), heard, strict=True))
    return transcripts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("--model", default="en")
    parser.add_argument("--seconds", type=float, default=180, help="to enrol with, at most")
    arguments = parser.parse_args()
    by_speaker = defaultdict(list)
    for recording in recordings(arguments.corpus):
        by_speaker[recording[0].speaker].append(recording)
    load, fixed = partial(Recognizer.load, arguments.model), Options(adapt=False)
    rivals = {"--no-adapt": load(options=fixed), "default": load()}
    references, results = {}, defaultdict(dict)
    for speaker, own in by_speaker.items():
        seconds = np.cumsum([len(samples) / SAMPLE_RATE for _, samples in own])
        read = int(np.searchsorted(seconds, arguments.seconds))
        test = {utterance.id: utterance for utterance, _ in own[read:]}
        with tempfile.TemporaryDirectory() as folder:
            profile = Path(folder, "speaker.profile")
            enrol(own[:read], arguments.model, profile)
            rivals["--profile --no-adapt"] = load(profile=profile, options=fixed)
            rivals["--profile"] = load(profile=profile)
            line = f"{speaker}: {profile.stat().st_size / 1000:.0f} kB"
        for name, recognizer in rivals.items():
            results[name] |= (heard := recognize(recognizer, own[read:]))
            line += f", {name} {score(test, heard, normalize='case').wer:.2f}%"
        references |= test
        print(line, flush=True)
    reports = {name: score(references, own, normalize="case") for name, own in results.items()}
    base = reports["--no-adapt"]
    print(f"{sum(len(u.text.split()) for u in references.values()):,} words")
    print("| Setting | Word error | Difference, 95% interval | Fewer errors |\n|---|---|---|---|")
    for name, report in reports.items():
        interval, fewer = compare(base, report).interval, 1 - report.wer / base.wer
        change = f"{interval.low:+.2f} to {interval.high:+.2f}"
        print(f"| {name} | {report.wer:.2f}% | {change} | {fewer:.1%} |")


if __name__ == "__main__":
    main()
