"""Other languages than English: `languages.py WHAT WORK [LANGUAGE=]CORPUS[:EVERY]...`.

    errors    character error and CPU time beside faster-whisper, as sentences and as minutes
    found     how often the language is found, beside faster-whisper, with no flags
    english   how often English is taken for another language, and what finding it costs
    times     any-base's word boundaries against those of the language's own head
    lm        any-base's word error without and with --lm
    silence   words written for sounds that hold none

    python benchmarks/languages.py errors WORK de=$LARGE/dev-de.tsv:2 zh=$LARGE/dev-zh-CN.tsv:2

No system gets the speakers' labels. WORK keeps the runs that have finished: delete its `lvcsr-*`
files when the recognizer changes.
"""

import argparse
import hashlib
import json
import sys
import tempfile
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import faster_whisper_peer
import languages_peer
import numpy as np
import soundfile
from processes import LVCSR, measure
from rapidfuzz.distance import Levenshtein
from tuning_sets import utterances

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.scoring import score

JOINED_SECONDS, GAP_SECONDS = 60, 0.2
TOLERANCE = 0.1  # seconds


class Corpus(NamedTuple):
    name: str
    language: str
    audio: dict[str, Path]
    texts: dict[str, str]


class Run(NamedTuple):
    records: dict[str, dict]  # by id, as in results.jsonl
    cpu_seconds: float  # of the whole process
    stages: dict[str, float]  # our CPU seconds, as in summary.json

    def written(self) -> dict[str, str]:
        return {name: each["written"] for name, each in self.records.items()}

    def found(self, language: str) -> str:
        right = sum(each["language"] == language for each in self.records.values())
        return f"{right} of {len(self.records)}"


def read(argument: str) -> Corpus:
    language, _, corpus = argument.rpartition("=")
    own = utterances(corpus)
    audio, texts = {each.id: each.audio for each in own}, {each.id: each.text for each in own}
    return Corpus(Path(corpus).name, language or "en", audio, texts)


def joined(corpus: Corpus, work: Path) -> Corpus:
    """Return the sentences in recordings of over a minute. Those left over make none."""
    whole = Corpus(f"{corpus.name}, joined", corpus.language, {}, {})
    sounds, texts = [], []
    for name, path in corpus.audio.items():
        samples = read_audio(path)
        sounds.append(np.pad(samples / abs(samples).max() / 2, (0, int(GAP_SECONDS * SAMPLE_RATE))))
        texts.append(corpus.texts[name])
        is_only = not whole.audio and len(texts) == len(corpus.audio)
        if sum(map(len, sounds)) > JOINED_SECONDS * SAMPLE_RATE or is_only:
            key = f"{name}-{len(texts)}"
            whole.audio[key], whole.texts[key] = work / f"{key}.flac", " ".join(texts)
            soundfile.write(whole.audio[key], np.concatenate(sounds), SAMPLE_RATE)
            sounds, texts = [], []
    return whole


def run(corpus: Corpus, work: Path, *flags: object, peer: bool = False) -> Run:
    rows = "".join(f"{name}\t{path.resolve()}\n" for name, path in corpus.audio.items())
    key = hashlib.sha256(ascii((list(corpus.audio), flags)).encode()).hexdigest()[:16]
    if not (kept := work / f"{'peer' if peer else 'lvcsr'}-{key}.json").exists():
        with tempfile.TemporaryDirectory() as folder:
            (manifest := Path(folder, "corpus.tsv")).write_text(f"id\taudio\n{rows}", "utf-8")
            if peer:
                model = faster_whisper_peer.converted("base", work)
                measure(
                    sys.executable, languages_peer.__file__, model, corpus.language, manifest, kept
                )
            else:
                kept.write_text(json.dumps(ours(manifest, flags)))
    found = json.loads(kept.read_text())
    records = {record["id"]: record for record in found["records"]}
    return Run(records, found["cpu_seconds"], found.get("stages", {}))


def ours(manifest: Path, flags: tuple[object, ...]) -> dict:
    output = manifest.with_name("run")
    cost = measure(*LVCSR, "transcribe", manifest, *flags, "--workers", 1, "-o", output)
    lines = (output / "results.jsonl").read_text("utf-8").splitlines()
    stages = json.loads((output / "summary.json").read_text("utf-8"))["seconds"]
    return {
        "records": list(map(json.loads, lines)),
        "cpu_seconds": cost.cpu_seconds,
        "stages": stages,
    }


def letters(text: str) -> str:
    """Case, punctuation and spaces cost nobody."""
    text = unicodedata.normalize("NFKC", text.replace("İ", "i")).casefold()
    return "".join(each for each in text if unicodedata.category(each)[0] in "LMN")


def character_error(texts: dict[str, str], written: dict[str, str]) -> float:
    pairs = [(letters(text), letters(written[name])) for name, text in texts.items()]
    return 100 * sum(Levenshtein.distance(*each) for each in pairs) / sum(len(a) for a, _ in pairs)


def errors(work: Path, sentences: Corpus) -> None:
    for corpus in sentences, joined(sentences, work):
        own, peer = run(corpus, work, "--language", corpus.language), run(corpus, work, peer=True)
        rates = [character_error(corpus.texts, each.written()) for each in (own, peer)]
        warned = sum("warnings" in each for each in own.records.values())
        print(
            f"{corpus.name}: character error {rates[0]:.2f}%, the peer's {rates[1]:.2f}%; "
            f"{own.cpu_seconds / peer.cpu_seconds:.2f} of its CPU time; {warned} warnings"
        )


def found(work: Path, sentences: Corpus) -> None:
    for corpus in sentences, joined(sentences, work):
        own, peer = run(corpus, work), run(corpus, work, peer=True)
        print(
            f"{corpus.name}: right in {own.found(corpus.language)}, the peer in "
            f"{peer.found(corpus.language)}; character error "
            f"{character_error(corpus.texts, own.written()):.2f}%; "
            f"{own.cpu_seconds / peer.cpu_seconds:.2f} of the peer's CPU time"
        )


def english(work: Path, corpus: Corpus) -> None:
    own = run(corpus, work)
    others = Counter(each["language"] for each in own.records.values() if each["language"] != "en")
    share = own.stages["language"] / (sum(own.stages.values()) - own.stages["language"])
    print(f"{corpus.name}: English in {own.found('en')} {dict(others)}; that adds {share:.1%}")


def times(work: Path, corpus: Corpus) -> None:
    own, usual = (
        run(corpus, work, "--language", corpus.language, "--model", model).records
        for model in ("any-base", "auto")
    )
    differences, untimed = [], 0
    for name, record in own.items():
        both = record["written_words"], usual[name]["written_words"]
        untimed += sum(not word["start"] < word["end"] for word in both[0])
        texts = ([letters(word["word"]) for word in words] for words in both)
        for block in Levenshtein.opcodes(*texts).as_matching_blocks():
            pairs = zip(both[0][block.a :], both[1][block.b : block.b + block.size], strict=False)
            differences += [[a[edge] - b[edge] for edge in ("start", "end")] for a, b in pairs]
    print(
        f"{corpus.name}: {np.mean(np.abs(differences) <= TOLERANCE + 1e-6):.1%} of "
        f"{np.size(differences)} boundaries within 100 ms; {untimed} words without a time; "
        f"median shift of starts and ends {np.median(differences, axis=0).round(3)} s"
    )


def lm(work: Path, corpus: Corpus, path: Path) -> None:
    for flags in (), ("--lm", path):
        own = run(corpus, work, "--language", corpus.language, "--model", "any-base", *flags)
        report = score(corpus.texts, own.written(), language=corpus.language)
        print(f"{corpus.name} {'with' if flags else 'without'} it: word error {report.wer:.2f}%")


def silence(work: Path, corpus: Corpus) -> None:
    texts = run(corpus, work, "--language", corpus.language).written()
    invented = {name: text[:60] for name, text in texts.items() if text}
    print(
        f"{corpus.name} as {corpus.language}: words in {len(invented)} of {len(texts)} {invented}"
    )


def main() -> None:
    measures = {each.__name__: each for each in (errors, found, english, times, lm, silence)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=measures)
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="[LANGUAGE=]CORPUS[:EVERY]")
    parser.add_argument("--lm", type=Path, help="for `lm`: a language model")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    extra = [arguments.lm] if arguments.what == "lm" else []
    for corpus in map(read, arguments.corpora):
        measures[arguments.what](arguments.work, corpus, *extra)


if __name__ == "__main__":
    main()
