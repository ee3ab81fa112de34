"""Every table of docs/results.md: `results.py WORK CORPORA LARGE [--only PART...]`.

WORK keeps the runs that have finished, so the command continues where it was stopped. Give a new
folder when the recognizer has changed. Two parts run at a time, and then `speed`, which needs an
idle machine.
"""

import argparse
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import faster_whisper_peer
from side_by_side import run
from tuning_sets import joined, prepared, report, utterances

from lvcsr.audio import duration

CHAPTERS = "1089-134686", "4077-13751", "4970-29093"  # of test-clean, each by another reader
SMALL, TINY = "openai/whisper-small", "openai/whisper-tiny"
ROUNDS = 1, 2, 3  # of which the median time counts
BESIDE = "decoders", "french", "languages", "speakers", "grammars"
# The other parts are other scripts' commands.
COMMANDS = {
    "written": [
        "written_text.py times {work} {corpora}/real/dev-timit.tsv:2",
        "written_text.py punctuation {work} {large}/dev-common-voice.tsv",
        "written_text.py punctuation {work} {corpora}/real/dev-clinic.tsv",
        "written_text.py hotwords {work} {large}/dev-common-voice.tsv",
        "written_text.py invention {work} {large}/dev-commands.tsv:20 {corpora}/noise",
    ],
    "languages": [
        "languages.py errors {work} de={large}/dev-de.tsv:4+1 es={large}/dev-es.tsv:8+1 "
        "ru={large}/dev-ru.tsv:8+1 tr={large}/dev-tr.tsv:8+1 zh={large}/dev-zh-CN.tsv:8+1"
    ],
    "speakers": ["speakers.py accuracy {work}", "speakers.py unseen {work}"],
    "grammars": [
        "commands.py {large}/dev-commands.tsv all-words --every 10",
        "commands.py {large}/dev-commands.tsv one-word --every 40",
    ],
}


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def word_error(system: str, corpus: str, work: Path, language: str) -> str:
    """On whole recordings the peer gets the better of its modes, unless the system names one."""
    modes = [system]
    is_whole = max(duration(each.audio) for each in utterances(corpus)) > 60
    if system.startswith("faster-whisper") and not is_whole:
        modes = [system.removesuffix(" batched")]
    elif system.startswith("faster-whisper") and not system.endswith("batched"):
        modes.append(f"{system} batched")
    texts = (run(each, corpus, work, language).texts() for each in modes)
    return f"{min(report(corpus, each, language).wer for each in texts):.2f}"


def errors(
    systems: Sequence[str], sets: Mapping[str, str], work: Path, language: str = "en"
) -> None:
    rows = (
        [each, *(word_error(each, own, work, language) for own in sets.values())]
        for each in systems
    )
    print_table(["Word error, %", *sets], rows)


def speed(systems: Sequence[str], corpus: str, work: Path, rounds: Sequence[int] = ROUNDS) -> None:
    seconds = sum(duration(each.audio) for each in utterances(corpus))
    runs = [[run(each, corpus, work, again=number) for each in systems] for number in rounds]
    rows = [
        [
            system,
            f"{median(each.cpu_seconds for each in own) / seconds:.3f}",
            f"{own[0].megabytes:.0f}",
        ]
        for system, *own in zip(systems, *runs, strict=True)
    ]
    print_table(
        [f"{Path(corpus).name}, {seconds / 60:.0f} minutes", "CPU / audio", "Peak MB"], rows
    )


def accuracy(work: Path, corpora: Path, large: Path) -> None:
    test = utterances(f"{large}/test-clean.tsv")
    chapters = {
        name: [each for each in test if each.id.startswith(f"{name}-")] for name in CHAPTERS
    }
    sets = {
        "Test sentences": f"{large}/test-clean.tsv:20",
        "Test chapters": joined(chapters, work / "chapters.tsv"),
        "Consultations": f"{corpora}/real/dev-clinic.tsv",
        "Call": prepared(f"{corpora}/real/dev-calls.tsv@joined", work),
        "Interview": f"{corpora}/real/dev-interview.tsv",
        "Call's sentences": f"{corpora}/real/dev-calls.tsv:2",
        "Common Voice": f"{large}/dev-common-voice.tsv",
        "Read": f"{corpora}/dev.tsv:3",
    }
    errors(["faster-whisper-base", "en-base"], sets, work)


def decoders(work: Path, corpora: Path, large: Path) -> None:
    sets = {
        "Consultation": f"{corpora}/real/dev-clinic.tsv:3",
        "Call's sentences": f"{corpora}/real/dev-calls.tsv:6",
        "Common Voice": f"{large}/dev-common-voice.tsv:4",
    }
    ours = [f"--decoder {TINY}", "", f"--escalate {SMALL}", f"--decoder {SMALL}"]
    systems = [f"en-base {flags}".strip() for flags in ours]
    peers = "faster-whisper-tiny batched", "faster-whisper-small batched"
    systems = [peers[0], *systems, "en-small", peers[1], "en"]
    errors(systems, sets, work)
    speed(systems, sets["Consultation"], work, rounds=[0])  # the runs that were just made


def french(work: Path, corpora: Path, large: Path) -> None:
    sets = {"French": f"{corpora}/french/dev.tsv:2"}
    errors(["faster-whisper-base", "fr-base"], sets, work, "fr")


def speeds(work: Path, corpora: Path, large: Path) -> None:
    ours = "en-base", "en-base --preset fast", f"en-base --escalate {SMALL}"
    systems = ["faster-whisper-base batched", *ours]
    speed(systems, f"{corpora}/real/dev-clinic.tsv:3", work)
    speed(["faster-whisper-base", "en-base"], f"{large}/test-clean.tsv:60", work)


PARTS = {"accuracy": accuracy, "decoders": decoders, "french": french, "speed": speeds}


def make(part: str, folders: Mapping[str, Path]) -> None:
    print(f"## {part}\n", flush=True)
    if part in PARTS:
        PARTS[part](**folders)
    environment = os.environ | {name.upper(): str(path) for name, path in folders.items()}
    for command in COMMANDS.get(part, ()):
        script, *words = (word.format(**folders) for word in shlex.split(command))
        subprocess.run(
            [sys.executable, Path(__file__).with_name(script), *words], check=True, env=environment
        )
        print(flush=True)


def make_all(folders: Mapping[str, Path]) -> None:
    """A second process makes the parts that share no run with this one's."""
    faster_whisper_peer.converted("base", folders["work"])  # which both need
    command = sys.executable, __file__, *folders.values(), "--only", *BESIDE
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(subprocess.run, command, stdout=subprocess.PIPE, text=True, check=True)
        for part in (each for each in (*PARTS, *COMMANDS) if each not in (*BESIDE, "speed")):
            make(part, folders)
        print(beside.result().stdout, end="")
    make("speed", folders)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in "work", "corpora", "large":
        parser.add_argument(name, type=Path)
    parser.add_argument("--only", nargs="+", choices=[*PARTS, *COMMANDS], metavar="PART")
    arguments = parser.parse_args()
    folders = {name: getattr(arguments, name).resolve() for name in ("work", "corpora", "large")}
    folders["work"].mkdir(parents=True, exist_ok=True)
    if not arguments.only:
        make_all(folders)
    for part in arguments.only or ():
        make(part, folders)


if __name__ == "__main__":
    main()
