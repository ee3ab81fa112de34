"""Have Piper speak the `text` of each row of a manifest into that row's `audio` file.

    pip install piper-tts huggingface_hub soundfile soxr
    python examples/speak.py examples/examples.tsv

The `speaker` column names the voice, `ljspeech` or `john`. Files that exist are kept. Nothing of
lvcsr is imported, so Piper can live in an environment of its own.
"""

import argparse
import csv
import json
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
import soundfile
import soxr
from huggingface_hub import hf_hub_download
from piper import PiperConfig, PiperVoice

RATE = 16000
PAUSE = np.zeros(RATE // 4, np.float32)  # Piper starts and stops abruptly


@cache
def load_voice(name: str) -> PiperVoice:
    stem = f"en/en_US/{name}/medium/en_US-{name}-medium"
    model = hf_hub_download("rhasspy/piper-voices", f"{stem}.onnx")
    description = hf_hub_download("rhasspy/piper-voices", f"{stem}.onnx.json")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return PiperVoice(
        session=onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"]),
        config=PiperConfig.from_dict(json.loads(Path(description).read_text(encoding="utf-8"))),
    )


def speak(text: str, voice: PiperVoice) -> np.ndarray:
    """(samples,) at 16 kHz, peaking at about half of full scale."""
    sentence = text if text.endswith((".", "?", "!")) else f"{text}."
    speech = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(sentence)])
    return np.concatenate(
        [PAUSE, 0.5 * soxr.resample(speech, voice.config.sample_rate, RATE), PAUSE]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("manifest", type=Path)
    manifest = parser.parse_args().manifest
    onnxruntime.set_seed(0)  # the voices draw random numbers
    with open(manifest, encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            path = manifest.parent / row["audio"]
            if not path.exists():
                soundfile.write(path, speak(row["text"], load_voice(row["speaker"])), RATE)


if __name__ == "__main__":
    main()
