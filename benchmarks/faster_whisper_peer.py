"""faster-whisper in 8 bits on one thread, told the language: `faster_whisper_peer.py --help`.

The checkpoint is the one that lvcsr uses, converted by `ct2-transformers-converter`.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus

MODES = "greedy", "batched", "beam5", "timed"  # the last is greedy, with the words' times


def converted(size: str, work: Path) -> Path:
    if not (folder := work / f"faster-whisper-{size}").exists():
        converter = Path(sys.executable).with_name("ct2-transformers-converter")
        flags = "--quantization", "int8", "--copy_files", "tokenizer.json"
        command = converter, "--model", f"openai/whisper-{size}", "--output_dir", folder, *flags
        subprocess.run(command, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("mode", choices=MODES)
    parser.add_argument("language")
    parser.add_argument("corpus")
    parser.add_argument("results", type=Path)
    arguments = parser.parse_args()
    sys.modules["torch"] = sys.modules["transformers"] = None  # imported if found, and not needed
    from faster_whisper import BatchedInferencePipeline, WhisperModel

    model = WhisperModel(str(arguments.model), device="cpu", compute_type="int8", cpu_threads=1)
    model = BatchedInferencePipeline(model) if arguments.mode == "batched" else model
    lines = []
    for utterance in read_corpus(arguments.corpus):
        samples = read_audio(utterance.audio)
        segments, _ = model.transcribe(
            samples,
            language=arguments.language,
            beam_size=5 if arguments.mode == "beam5" else 1,
            # A sentence needs no timestamp tokens, and is quicker without.
            without_timestamps=arguments.mode == "batched" or len(samples) <= 30 * SAMPLE_RATE,
            word_timestamps=arguments.mode == "timed",
        )
        segments = list(segments)
        text = "".join(segment.text for segment in segments).strip()
        words = [
            {"word": word.word.strip(), "start": word.start, "end": word.end}
            for segment in segments
            for word in segment.words or ()
        ]
        lines.append(json.dumps({"id": utterance.id, "written": text, "words": words}) + "\n")
    arguments.results.write_text("".join(lines))


if __name__ == "__main__":
    main()
