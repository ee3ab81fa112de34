"""A Hugging Face CTC model, loaded and made quick. Importing this imports torch."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
import transformers

from lvcsr.acoustic.ctc.alphabet import Alphabet, alphabet_of
from lvcsr.acoustic.ctc.convolutions import FAMILY, BlockedConvolutions
from lvcsr.acoustic.ctc.precision import choose_precision, narrow_layers
from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import InputError, ModelError

_ONLY_DATA: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}
_PROBE = 5120  # samples: a whole number of frames of any usual length


class TorchNetwork:
    """An `acoustics.Network`. `name` is what messages call the model in `folder`."""

    def __init__(self, folder: Path, name: str, device: str) -> None:
        self._device = _checked_device(device)
        self.precision = choose_precision() if self._device.type == "cpu" else "float32"
        with _loading(name):
            self._model = _load_model(folder, name)
            self._extractor = transformers.AutoFeatureExtractor.from_pretrained(
                folder, **_ONLY_DATA
            )
            tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **_ONLY_DATA)
            self.alphabet = _alphabet(tokenizer, self._model.config, name)
        if self._device.type == "cpu":
            self._quicken()
        self._model.to(self._device)
        short, long = (len(self(np.zeros(count * _PROBE, np.float32))) for count in (1, 2))
        self.frame_samples = round(_PROBE / (long - short))

    @torch.inference_mode()
    def __call__(self, samples: np.ndarray) -> np.ndarray:
        rate = self._extractor.sampling_rate
        if rate != SAMPLE_RATE:
            samples = soxr.resample(samples, SAMPLE_RATE, rate)
        inputs = self._extractor(samples, sampling_rate=rate, return_tensors="pt")
        logits = self._model(**inputs.to(self._device)).logits[0]
        return self.alphabet.pooled(logits.float().softmax(dim=-1).cpu().numpy())

    @torch.no_grad()
    def _quicken(self) -> None:
        base = self._model.base_model
        if self._model.config.model_type in FAMILY:
            base.feature_extractor = BlockedConvolutions(base.feature_extractor.conv_layers)
        narrow_layers(base, self.precision)


def _checked_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).item()
    except Exception as error:  # each kind of device fails in its own way
        raise InputError(
            f"--device {name} cannot be used: {_first_line(error)}. Give cpu, or install a torch "
            "that is built for that device."
        ) from None
    return device


def _load_model(folder: Path, name: str) -> Any:
    config = transformers.AutoConfig.from_pretrained(folder, **_ONLY_DATA)
    if type(config) in transformers.MODEL_FOR_CTC_MAPPING:
        model, report = transformers.AutoModelForCTC.from_pretrained(
            folder,
            config=config,
            dtype=torch.float32,
            use_safetensors=True,
            attn_implementation=None,  # the configuration could name code on the hub
            output_loading_info=True,
            **_ONLY_DATA,
        )
        # That one is used in training only. Any other would be left random.
        if all(key.endswith("masked_spec_embed") for key in report["missing_keys"]):
            return model.eval()
    raise ModelError(
        f"{name} is a {config.model_type} model with no trained CTC output. "
        "Give one such as facebook/wav2vec2-base-960h."
    )


def _alphabet(tokenizer: Any, config: Any, name: str) -> Alphabet:
    tokens = [token or "" for token in tokenizer.convert_ids_to_tokens(range(config.vocab_size))]
    blank = config.pad_token_id if tokenizer.pad_token_id is None else tokenizer.pad_token_id
    if blank is None or blank >= len(tokens):
        raise ModelError(f"{name} has no blank among its outputs. Set its tokenizer's pad_token.")
    unspoken = {blank, *tokenizer.all_special_ids}
    delimiter = str(getattr(tokenizer, "word_delimiter_token", None))
    return alphabet_of(tokens, unspoken, delimiter, tokenizer.tokenize, name)


@contextmanager
def _loading(name: str) -> Iterator[None]:
    """Keep transformers quiet, and turn whatever it makes of bad files into our error."""
    log = transformers.logging
    verbosity, had_bars = log.get_verbosity(), log.is_progress_bar_enabled()
    log.set_verbosity_error()
    log.disable_progress_bar()
    try:
        yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(
            f"{name} cannot be loaded: {_first_line(error)}. It needs weights, a tokenizer and a "
            "feature extractor that transformers can read without the model's own code."
        ) from None
    finally:
        log.set_verbosity(verbosity)
        if had_bars:
            log.enable_progress_bar()


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200].rstrip(".") or type(error).__name__
