"""A Whisper checkpoint in the layout of transformers: its files, its weights and its tokenizer.

Weights are read as safetensors only, since the other formats can run code.
"""

import hashlib
import json
import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lvcsr.errors import InputError, ModelError
from lvcsr.pretrained.hub import Repository
from lvcsr.runtime.cache import fingerprint

if TYPE_CHECKING:
    from tokenizers import Tokenizer

logger = logging.getLogger(__name__)

CONFIG, TOKENIZER, WEIGHTS = "config.json", "tokenizer.json", "model.safetensors"
INDEX = "model.safetensors.index.json"  # names the shards, where the weights are in several files
VOCAB, MERGES, ADDED_TOKENS = "vocab.json", "merges.txt", "added_tokens.json"  # an older tokenizer
HEAD_SIZE = 64  # of attention, in every published Whisper
# The revisions that the bundled heads were trained on.
REVISIONS = {
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
}
# A checkpoint that was saved with no tokenizer has that of the original with as many tokens.
ORIGINALS = {
    51864: "openai/whisper-base.en",
    51865: "openai/whisper-base",
    51866: "openai/whisper-large-v3",
}
_SIZES = "d_model", "num_mel_bins", "vocab_size", "max_target_positions"
_SIZES_OF_EACH = "layers", "attention_heads", "ffn_dim"  # of the encoder and of the decoder
_TIED = "proj_out.weight", "decoder.embed_tokens.weight"  # one matrix, saved under either name


@dataclass(frozen=True)
class Checkpoint:
    folder: Path

    @cached_property
    def config(self) -> dict[str, Any]:
        config = _read_json(self.folder / CONFIG)
        if config.get("model_type") != "whisper":
            raise ModelError(
                f"{self.folder / CONFIG} does not describe a Whisper model in the layout of "
                "transformers. Name one that does, such as openai/whisper-base."
            )
        parts = "encoder", "decoder"
        for name in *_SIZES, *(f"{part}_{size}" for part in parts for size in _SIZES_OF_EACH):
            if type(config.get(name)) is not int or config[name] < 1:
                raise ModelError(f"{self.folder / CONFIG} gives no valid {name}. Copy it again.")
        width, heads = config["d_model"], [config[f"{part}_attention_heads"] for part in parts]
        if any(width != count * HEAD_SIZE for count in heads):
            raise ModelError(
                f"{self.folder / CONFIG} has attention heads of another size than Whisper's "
                f"{HEAD_SIZE}. Choose another checkpoint."
            )
        return config

    @cached_property
    def weight_files(self) -> tuple[str, ...]:
        if (self.folder / WEIGHTS).is_file() or not (self.folder / INDEX).is_file():
            return (WEIGHTS,)
        return _shards(self.folder / INDEX)

    @cached_property
    def files(self) -> tuple[str, ...]:
        """The names of all the files in `folder` that are read."""
        index = () if self.weight_files == (WEIGHTS,) else (INDEX,)
        return CONFIG, *self._tokenizer_files, *index, *self.weight_files

    @property
    def _tokenizer_files(self) -> tuple[str, ...]:
        for names in (TOKENIZER,), (VOCAB, MERGES, ADDED_TOKENS):
            if all((self.folder / name).is_file() for name in names):
                return names
        return ()

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the weights' file; for shards, that of their digests."""
        digests = [fingerprint(self.folder / name) for name in self.weight_files]
        if len(digests) == 1:
            return digests[0]
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()

    def weights(self, name: str, rows: slice | None = None) -> np.ndarray:
        """Read a tensor, or some of its rows, as float32.

        It is named as in `model.encoder.conv1.weight`, without the `model.`.
        """
        import ml_dtypes  # noqa: F401 (teaches numpy bfloat16)
        from safetensors import SafetensorError, safe_open

        wanted = [name, *_TIED] if name in _TIED else [name]
        for stored in (prefix + each for each in wanted for prefix in ("model.", "")):
            for path in (self.folder / file for file in self.weight_files):
                try:
                    with safe_open(path, "numpy") as tensors:
                        if stored not in tensors.keys():  # noqa: SIM118 (it is no mapping)
                            continue
                        tensor = tensors.get_slice(stored)[rows or slice(None)]
                except (SafetensorError, OSError, TypeError, AttributeError) as error:
                    raise ModelError(
                        f"{path} cannot be used: {error}. Download or copy it again."
                    ) from None
                if tensor.dtype.kind in "iub":
                    raise ModelError(f"{path} is quantized. Give the original checkpoint.")
                return np.asarray(tensor, np.float32)
        raise ModelError(
            f"the weights in {self.folder} lack {name}. Give a whole Whisper checkpoint: "
            "an adapter must first be merged into its model."
        )

    def tokenizer(self) -> "Tokenizer":
        """Load the tokenizer, without any truncation, padding or leading space that it saved."""
        from tokenizers import Tokenizer, decoders, models, pre_tokenizers

        files = [self.folder / name for name in self._tokenizer_files] or [self._borrowed()]
        added = _read_json(files[2]) if len(files) > 1 else {}
        try:
            if len(files) == 1:
                tokenizer = Tokenizer.from_file(str(files[0]))
            else:
                tokenizer = Tokenizer(models.BPE.from_file(str(files[0]), str(files[1])))
                tokenizer.add_special_tokens(
                    ["<|endoftext|>", *sorted(added, key=added.__getitem__)]
                )
        except Exception:  # the library has no exception of its own
            raise ModelError(f"{files[0]} is damaged. Copy it again.") from None
        if any(tokenizer.token_to_id(token) != number for token, number in added.items()):
            raise ModelError(f"{files[2]} does not belong with {files[0]}. Copy them again.")
        tokenizer.no_truncation()
        tokenizer.no_padding()
        tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
        tokenizer.decoder = decoders.ByteLevel()
        return tokenizer

    def _borrowed(self) -> Path:
        if original := ORIGINALS.get(self.config["vocab_size"]):
            repository = Repository(original, REVISIONS.get(original, "main"))
            cached = (snapshot / TOKENIZER for snapshot in repository.snapshots())
            if path := next(filter(Path.is_file, cached), None) or repository.download(TOKENIZER):
                return path
        raise ModelError(f"{self.folder} has no tokenizer. Save {TOKENIZER} beside the weights.")


def open_checkpoint(source: str | Path, digest: str | None = None) -> Checkpoint:
    """Open a folder, or a name on the hub. With `digest`, no other weights are accepted.

    A `DownloadError` says that the files are not on this machine and cannot be fetched.
    """
    if not os.path.isdir(source):
        if isinstance(source, str) and source.count("/") == 1 and source[0].isalnum():
            return _from_hub(Repository(source, REVISIONS.get(source, "main")), digest)
        raise ModelError(f"the checkpoint {source} is not a folder. Check the path.")
    checkpoint = Checkpoint(folder := Path(source))
    if missing := [name for name in checkpoint.files if not (folder / name).is_file()]:
        raise ModelError(
            f"{folder} lacks {' and '.join(missing)}. Give a checkpoint that transformers saved "
            "as safetensors; weights in other formats can run code, and are not read."
        )
    if digest and checkpoint.digest != digest:
        raise ModelError(
            f"{folder / WEIGHTS} is not the encoder that this model was trained on, or is damaged. "
            "Give --encoder the one that its model.json names, or leave out --encoder."
        )
    return checkpoint


def find_copy(folder: Path, files: Sequence[str], digest: str) -> Path | None:
    """Return where this machine has the checkpoint that another has in `folder`, if anywhere.

    That is in the same folder, or in the hub's cache. Nothing is downloaded.
    """
    cached = re.fullmatch(r"models--(.+)--(.+)", folder.parent.parent.name)
    names = ["/".join(cached.groups())] if cached else REVISIONS
    for place in folder, *(each for name in names for each in Repository(name).snapshots()):
        paths = [place / file for file in files]
        with suppress(ModelError, InputError, OSError):
            is_whole = all(path.is_file() and not _is_damaged(path) for path in paths)
            if is_whole and Checkpoint(place).digest == digest:
                return place
    return None


def _from_hub(repository: Repository, digest: str | None) -> Checkpoint:
    for snapshot in repository.snapshots():
        checkpoint = Checkpoint(snapshot)
        if (snapshot / INDEX).is_file() and _is_damaged(snapshot / INDEX):
            continue
        lacks = (repository.is_known_to_lack(snapshot, name) for name in (VOCAB, ADDED_TOKENS))
        if not checkpoint._tokenizer_files and not any(lacks):
            continue
        paths = [snapshot / name for name in checkpoint.files]
        whole = all(path.is_file() and not _is_damaged(path, digest) for path in paths)
        if whole and digest in (None, checkpoint.digest):
            return checkpoint
    checkpoint = _downloaded(repository, digest)
    if digest and checkpoint.digest != digest:
        cause = "the hub serves other weights than those that this model was trained on"
        raise repository.failure(cause, "If HF_ENDPOINT names a mirror, unset it.")
    return checkpoint


def _downloaded(repository: Repository, digest: str | None) -> Checkpoint:
    def optional(name: str) -> Path | None:
        path = repository.download(name)
        if path and _is_damaged(path, digest):
            logger.warning("%s of %s is damaged; downloading it again", name, repository.name)
            path = repository.download(name, again=True)
        return path

    def required(name: str) -> Path:
        if path := optional(name):
            return path
        raise repository.failure(
            f"it has no file {WEIGHTS if name == INDEX else name}",
            "Choose a Whisper checkpoint that transformers saved as safetensors.",
        )

    folder = required(CONFIG).parent
    _ = Checkpoint(folder).config  # another kind of model is refused before its weights are fetched
    logger.info("downloading %s; this is done once", repository.name)
    if not optional(TOKENIZER):
        for name in VOCAB, MERGES, ADDED_TOKENS:
            optional(name)
    if not optional(WEIGHTS):
        for name in _shards(required(INDEX)):
            required(name)
    return Checkpoint(folder)


def _is_damaged(path: Path, digest: str | None = None) -> bool:
    """Check a file of the hub's cache, which is mostly a link to a file named by its digest."""
    blob = path.resolve().name
    if path.suffix == ".safetensors":
        expected = blob if re.fullmatch("[0-9a-f]{64}", blob) else digest
        return expected is not None and fingerprint(path) not in (expected, digest)
    content = path.read_bytes()
    in_git = hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False)
    if in_git.hexdigest() == blob or path.suffix != ".json":
        return False
    try:
        _read_json(path)
    except ModelError:
        return True
    return False


def _shards(index: Path) -> tuple[str, ...]:
    places = _read_json(index).get("weight_map")
    names = list(places.values()) if isinstance(places, dict) else []
    if not names or not all(re.fullmatch(r"[\w.-]+\.safetensors", str(name)) for name in names):
        raise ModelError(f"{index} must name safetensors files that lie beside it. Copy it again.")
    return tuple(sorted(set(names)))


def _read_json(path: Path) -> dict[str, Any]:
    try:
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror}. Copy the checkpoint again.") from None
    except (ValueError, RecursionError):
        pass
    raise ModelError(f"{path} is damaged. Download or copy it again.")
