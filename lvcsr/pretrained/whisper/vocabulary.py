"""The decoder's tokens, and the part of them that one language needs."""

import copy
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from lvcsr.errors import ModelError
from lvcsr.lexicon.phones import language_code
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import LEXICON, ModelFolder, read_vocabulary
from lvcsr.pretrained.interface import WrittenWord
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint

_OF_NOTES = re.compile(r"[][(){}<>*_^|~\\♪♫♬\n]")  # as in "[music]"
_LANGUAGE = re.compile(r"<\|([a-z]{2,3})\|>")
_END, _PREVIOUS = "<|endoftext|>", "<|startofprev|>"
# As byte-level BPE spells them: a space, and the first bytes of Han characters and of kana.
_WORD_STARTS = "Ġ", *"äåæçèé", "ãģ", "ãĤ", "ãĥ"
ENGLISH_ONLY = 51864  # tokens in a checkpoint such as whisper-base.en
VERSION = 3  # raise it when the choice of outputs changes, since they are cached
PREVIOUS_TOKENS = 120  # of the text before a piece, at most
PROMPT_TOKENS = 100  # of the user's prompt, at most


def knows_language(checkpoint: Checkpoint, language: str) -> bool:
    if checkpoint.config["vocab_size"] == ENGLISH_ONLY:
        return language_code(language) == "en"
    return checkpoint.tokenizer().token_to_id(f"<|{language_code(language)}|>") is not None


class Vocabulary:
    """`outputs` are the tokens that the decoder may write, and those that name languages.

    It may write no notes, such as "[music]". With a model's `folder`, it may write only the scripts
    of that model's words.
    """

    def __init__(
        self, checkpoint: Checkpoint, language: str, folder: ModelFolder | None = None
    ) -> None:
        self.orthography = orthography(language_code(language))
        self._tokenizer = tokenizer = checkpoint.tokenizer()
        self._is_english_only = checkpoint.config["vocab_size"] == ENGLISH_ONLY
        self.prompt = self._prompt(language)
        [self.end], [self._previous] = self._encode(_END), self._encode(_PREVIOUS)
        added = tokenizer.get_added_tokens_decoder().items()
        self.languages = {
            code[1]: token for token, each in added if (code := _LANGUAGE.fullmatch(each.content))
        }
        words = fingerprint(folder.file(LEXICON)) if folder else None
        self.identity: object = VERSION, checkpoint.digest, words
        written = cached_arrays("tokens", self.identity, partial(self._writable, folder))["tokens"]
        self.outputs = np.array([*written, *self.languages.values()])
        # By token: its column among the outputs, or -1.
        self.column = np.full(tokenizer.get_vocab_size(), -1)
        self.column[self.outputs] = np.arange(len(self.outputs))
        self.encode = lru_cache(20_000)(self._encode)

    def in_language(self, language: str) -> "Vocabulary":
        """Return a vocabulary with the same outputs that asks for another language."""
        other = copy.copy(self)
        other.orthography, other.prompt = orthography(language), self._prompt(language)
        return other

    def _prompt(self, language: str) -> list[int]:
        code = language_code(language)
        task = () if self._is_english_only else (code, "transcribe")
        marks = "startoftranscript", *task, "notimestamps"
        prompt = list(self._encode("".join(f"<|{mark}|>" for mark in marks)))
        if len(prompt) != len(marks) or (self._is_english_only and code != "en"):
            raise ModelError(
                f"this Whisper checkpoint does not know the language {language}. "
                "Choose one that does, or give --passes 2."
            )
        return prompt

    def _encode(self, text: str) -> tuple[int, ...]:
        return tuple(self._tokenizer.encode(text, add_special_tokens=False).ids)

    def encode_words(self, words: Sequence[str]) -> list[int]:
        """Return the tokens of words that continue a text."""
        if self.orthography.spaced:
            return [token for word in words for token in self.encode(" " + word)]
        return list(self.encode(self.orthography.joined(words)))

    def prompt_after(self, previous: str, subject: str = "") -> list[int]:
        """Return the prompt for speech that follows a text. `subject` is the user's prompt."""
        tokens = [
            token
            for text, most in ((subject, PROMPT_TOKENS), (previous, PREVIOUS_TOKENS))
            for token in (self._encode(" " + text.strip())[-most:] if text.strip() else ())
            if token < self.end  # the user's text gives no orders, such as "<|translate|>"
        ]
        return [self._previous, *tokens, *self.prompt] if tokens else list(self.prompt)

    def decode(self, tokens: Sequence[int]) -> str:
        return self._tokenizer.decode(list(tokens))

    def words(
        self, tokens: Sequence[int], logprobs: Sequence[float], first: int
    ) -> tuple[list[WrittenWord], list[int]]:
        """Return the words from token `first` on, and where each starts and the last has ended."""
        stop = len(tokens) - (tokens[-1] == self.end)
        starts = [at for at in range(first, stop) if at == first or self._starts_word(tokens[at])]
        words = [
            WrittenWord(self.decode(tokens[a:b]).replace("\ufffd", "").strip(), sum(logprobs[a:b]))
            for a, b in pairwise([*starts, stop])
        ]
        return words, [*starts, stop]

    def _starts_word(self, token: int) -> bool:
        return str(self._tokenizer.id_to_token(token)).startswith(_WORD_STARTS)

    def _writable(self, folder: ModelFolder | None) -> Arrays:
        texts = self._tokenizer.decode_batch([[token] for token in range(self.end + 1)])
        allowed = np.array([not _OF_NOTES.search(text) for text in texts])
        if folder:
            scripts = _scripts("".join(read_vocabulary(folder.path))) | {"LATIN"}
            allowed &= [_scripts(text) <= scripts for text in texts]
        return {"tokens": np.flatnonzero(allowed)}


def _scripts(text: str) -> set[str]:
    return {unicodedata.name(each, "?").split()[0] for each in set(text) if each.isalpha()}
