"""A Hugging Face CTC model through our search, beside other ways to use it, and beside Whisper.

    python benchmarks/neural.py search WORK $CORPORA/dev.tsv $LARGE/dev-common-voice.tsv
    python benchmarks/neural.py peers $CORPORA/dev.tsv $LARGE/dev-common-voice.tsv --every 30
    python benchmarks/neural.py forms $CORPORA/dev.tsv --every 100

`search` runs the network once, keeps its output in WORK, and gives that to every decoder.
pyctcdecode gets the weights that are best on those same utterances.
`confidence` fits the calibration of lvcsr/acoustic/ctc/loading.py from the same output.
`peers` runs whole systems, and `forms` the network alone, taking turns on each utterance so that
a busy machine slows all alike. See neural_peers.py for pyctcdecode; `forms` needs onnx and
onnxruntime.
"""

import argparse
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import product
from pathlib import Path

import neural_peers
import numpy as np
from confidence import fit_logistic
from emissions import Remembered
from neural_peers import WAV2VEC2
from processes import ONE_THREAD
from trials import recordings

from lvcsr import Options, Recognizer
from lvcsr.acoustic.ctc.alphabet import DELIMITER
from lvcsr.acoustic.ctc.files import find_files
from lvcsr.acoustic.ctc.loader import load_network
from lvcsr.acoustic.ctc.windows import in_windows
from lvcsr.audio import SAMPLE_RATE
from lvcsr.lattice.confidence import transcript_of, word_features
from lvcsr.lattice.lattice import NO_WORD
from lvcsr.lattice.paths import best_path
from lvcsr.scoring import compare, score

System = Callable[[np.ndarray], str]
FORMS = "transformers", "float32", "int8", "bfloat16", "onnx-float32", "onnx-int8"


def side_by_side(systems: dict[str, System], corpus: str, every: int) -> None:
    """Print a table. The first system is the yardstick for CPU time, and the last for errors."""
    items = recordings(corpus, every)
    texts, cpu = {name: {} for name in systems}, Counter[str]()
    for utterance, samples in items:
        for name, system in systems.items():
            started = time.process_time()
            texts[name][utterance.id] = system(samples)
            cpu[name] += time.process_time() - started
    references = {utterance.id: utterance for utterance, _ in items}
    reports = {name: score(references, texts[name], normalize="spoken") for name in systems}
    seconds, (first, *_, last) = sum(len(samples) for _, samples in items) / SAMPLE_RATE, systems
    print(f"\n{Path(corpus).name}: {len(items)} utterances, {seconds:.0f} s, ", end="")
    print(f"{reports[last].words} words\n")
    print(f"| System | Word error | Points above {last} (95%) | CPU / audio | CPU / {first} |")
    print("|---|---|---|---|---|")
    for name, report in reports.items():
        change = compare(reports[last], report)
        interval = change.interval
        above = f"{change.difference:+.2f} ({interval.low:+.2f} to {interval.high:+.2f})"
        costs = f"{cpu[name] / seconds:.4f} | {cpu[name] / cpu[first]:.2f}"
        print(f"| {name} | {report.wer:.2f}% | {above} | {costs} |", flush=True)


def ours(recognizer: Recognizer, statistics: Counter[str]) -> System:
    def recognize(samples: np.ndarray) -> str:
        transcript = recognizer.transcribe(samples)
        statistics.update(transcript.statistics)
        return transcript.text

    recognizer.warm_up()
    return recognize


def greedy(network: Remembered) -> System:
    def recognize(samples: np.ndarray) -> str:
        best = in_windows(network, samples, network.frame_samples).argmax(axis=1)
        return network.alphabet.write(best).replace(DELIMITER, " ")

    return recognize


def search(arguments: argparse.Namespace) -> None:
    network = Remembered(WAV2VEC2, arguments.work)
    labels = ["", *(unit.replace(DELIMITER, " ") for unit in network.alphabet.units[1:])]
    decoder = neural_peers.pyctcdecode_search(labels, arguments.work / "en.arpa")
    systems = {
        "greedy": greedy(network),
        "pyctcdecode": lambda x: decoder.decode(in_windows(network, x, network.frame_samples)),
        "lvcsr": ours(network.recognizer(), Counter()),
    }
    items = [item for corpus in arguments.corpora for item in recordings(corpus, arguments.every)]
    references, errors = {utterance.id: utterance for utterance, _ in items}, {}
    for alpha, beta in product((0.35, 0.5, 0.7), (0.0, 1.5)):  # its defaults are 0.5 and 1.5
        decoder.reset_params(alpha=alpha, beta=beta)
        texts = {utterance.id: systems["pyctcdecode"](samples) for utterance, samples in items}
        errors[alpha, beta] = score(references, texts, normalize="spoken").errors
    alpha, beta = min(errors, key=errors.get)
    print(f"pyctcdecode's errors by alpha and beta: {errors}")
    decoder.reset_params(alpha=alpha, beta=beta)
    for corpus in arguments.corpora:
        side_by_side(systems, corpus, arguments.every)


def confidence(arguments: argparse.Namespace) -> None:
    """Fit the calibration on every second speaker, and measure it on the others."""
    recognizer = Remembered(WAV2VEC2, arguments.work).recognizer(options=Options(lattices=True))
    features, right, held_out = [], [], defaultdict(list)
    for corpus in arguments.corpora:
        items = recordings(corpus, arguments.every)
        fitting = sorted({utterance.speaker for utterance, _ in items})[::2]
        for utterance, samples in items:
            heard = recognizer.transcribe(samples)
            if utterance.speaker not in fitting:
                held_out[corpus].append((utterance, heard.lattice))
                continue
            path = best_path(heard.lattice)
            features.append(word_features(heard.lattice, path[heard.lattice.word[path] != NO_WORD]))
            report = score({"": utterance.text}, {"": heard}, normalize="case")
            right += report.alignments[""].right
    weights = fit_logistic(np.vstack(features), np.array(right)).round(3).tolist()
    print(f"calibration={tuple(weights)}")
    for corpus, pairs in held_out.items():
        heard = {each.id: transcript_of(lattice, weights) for each, lattice in pairs}
        report = score({each.id: each for each, _ in pairs}, heard, normalize="case")
        print(f"{Path(corpus).name}: normalized cross entropy {report.confidence.nce:.3f}")


def peers(arguments: argparse.Namespace) -> None:
    systems = {name: neural_peers.PEERS[name]() for name in arguments.peers}
    systems["lvcsr"] = ours(Recognizer.load(WAV2VEC2), statistics := Counter[str]())
    for corpus in arguments.corpora:
        side_by_side(systems, corpus, arguments.every)
    total = sum(seconds for name, seconds in statistics.items() if name.startswith("seconds."))
    print(f"\nAll but the network is {1 - statistics['seconds.network'] / total:.1%} of our time.")


def form(name: str) -> System:
    """Greedy decoding, with the network run in one way."""
    if name == "transformers":
        return neural_peers.pipeline()
    os.environ["LVCSR_PRECISION"] = "float32" if name.startswith("onnx") else name
    network = load_network(WAV2VEC2, "cpu")
    if name.startswith("onnx"):
        run, alphabet = onnx_runtime(name.endswith("int8")), network.alphabet
        return lambda x: alphabet.write(alphabet.pooled(run(x)).argmax(axis=1)).replace("|", " ")
    return greedy(network)


def onnx_runtime(int8: bool) -> Callable[[np.ndarray], np.ndarray]:
    """From samples to (frames, tokens) probabilities."""
    import onnxruntime
    import torch
    from onnxruntime.quantization import quantize_dynamic
    from transformers import AutoModelForCTC

    model = AutoModelForCTC.from_pretrained(find_files(WAV2VEC2))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    with tempfile.TemporaryDirectory() as scratch:
        path, inputs = f"{scratch}/model.onnx", {"input_names": ["x"], "dynamic_axes": {"x": [1]}}
        torch.onnx.export(model, (torch.zeros(1, 4000),), path, dynamo=False, **inputs)
        if int8:  # its int8 convolutions are slower than its float32 ones
            quantize_dynamic(path, path, ["MatMul"], per_channel=True, reduce_range=True)
        session = onnxruntime.InferenceSession(path, options)

    def run(samples: np.ndarray) -> np.ndarray:
        scaled = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        return torch.tensor(session.run(None, {"x": scaled[None]})[0][0]).softmax(dim=1).numpy()

    return run


def forms(arguments: argparse.Namespace) -> None:
    systems = {name: form(name) for name in arguments.forms}
    for corpus in arguments.corpora:
        side_by_side(systems, corpus, arguments.every)


def main(argv: list[str] | None = None) -> None:
    os.environ.update(ONE_THREAD)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for run in search, confidence, peers, forms:
        command = commands.add_parser(run.__name__)
        command.set_defaults(run=run)
        if run in (search, confidence):
            command.add_argument("work", type=Path)
        command.add_argument("corpora", nargs="+")
        command.add_argument("--every", type=int, default=1, help="use every Nth utterance")
    usual = "wav2vec2-greedy", "whisper-tiny", "whisper-base"
    commands.choices["peers"].add_argument("--peers", nargs="+", default=usual)
    commands.choices["forms"].add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    arguments = parser.parse_args(argv)
    arguments.run(arguments)


if __name__ == "__main__":
    main()
