"""Neural recognizers, each used as its own documentation says. They need the `neural` extra.

pyctcdecode pins an old numpy but runs on ours: `pip install --no-deps pyctcdecode pygtrie`.
"""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

WAV2VEC2 = "facebook/wav2vec2-base-960h"
Peer = Callable[[np.ndarray], str]


def pipeline(model: str = WAV2VEC2) -> Callable[..., str]:
    """The plain transformers pipeline: float32, and greedy decoding."""
    import transformers

    recognize = transformers.pipeline("automatic-speech-recognition", model, device="cpu")
    return lambda samples, **settings: recognize(samples, **settings)["text"].strip()


def whisper(size: str) -> Peer:
    """Told the language, and with one beam as in OpenAI's own `transcribe`."""
    settings = {"language": "en", "task": "transcribe", "num_beams": 1}
    recognize = pipeline(f"openai/whisper-{size}")
    # Over 30 s it needs timestamps, to know where to go on.
    return lambda samples: recognize(
        samples, generate_kwargs=settings, return_timestamps=len(samples) > 30 * 16000
    )


def pyctcdecode_search(labels: Sequence[str], arpa: Path | None = None) -> object:
    """Its decoder for these labels, with the bundled English trigram unless `arpa` names one."""
    from pyctcdecode import build_ctcdecoder

    from lvcsr.lm.formats.load import load_ngram, save_ngram
    from lvcsr.model.folder import TRIGRAM, find_model, read_vocabulary

    with tempfile.TemporaryDirectory() as scratch:
        path = arpa or Path(scratch, "en.arpa")
        if not path.exists():
            save_ngram(load_ngram(find_model("en") / TRIGRAM), path)
        return build_ctcdecoder(list(labels), str(path), sorted(read_vocabulary("en")))


def pyctcdecode() -> Peer:
    import torch
    from transformers import AutoModelForCTC, AutoProcessor

    model, processor = (kind.from_pretrained(WAV2VEC2) for kind in (AutoModelForCTC, AutoProcessor))
    tokens = processor.tokenizer.convert_ids_to_tokens(range(model.config.vocab_size))
    decoder = pyctcdecode_search([token.lower() for token in tokens])

    @torch.inference_mode()
    def recognize(samples: np.ndarray) -> str:
        inputs = processor(samples, sampling_rate=16000, return_tensors="pt")
        return decoder.decode(model(**inputs).logits[0].numpy())

    return recognize


PEERS: dict[str, Callable[[], Peer]] = {
    "wav2vec2-greedy": pipeline,
    "wav2vec2-pyctcdecode": pyctcdecode,
    "whisper-tiny": lambda: whisper("tiny"),
    "whisper-base": lambda: whisper("base"),
}
