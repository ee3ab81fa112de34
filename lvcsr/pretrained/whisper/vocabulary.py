"""The decoder's tokens, and the part of them that one language needs."""

import copy
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from tokenizers import Tokenizer

from lvcsr.errors import ModelError
from lvcsr.lexicon.phones import language_code
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import LEXICON, ModelFolder, read_vocabulary
from lvcsr.pretrained.interface import WrittenWord
from lvcsr.pretrained.whisper.checkpoint import TOKENIZER, Checkpoint
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint

# Digits and the marks of ordinary prose. Brackets and notes, as in "[music]", cannot be written.
_SIGNS = re.compile(r" ?(\d+|[.,?!:;%$€£&/'’«»-]|\.\.\.)")
_OF_NOTES = re.compile(r"[][(){}<>*_^|~\\♪♫♬\n]")
_LANGUAGE = re.compile(r"<\|([a-z]{2,3})\|>")
_END, _PREVIOUS = "<|endoftext|>", "<|startofprev|>"
VERSION = 2  # raise it when the choice of outputs changes, since they are cached
PREVIOUS_TOKENS = 120  # of the text before a piece, at most


def knows_language(checkpoint: Checkpoint, language: str) -> bool:
    return _tokenizer(checkpoint).token_to_id(f"<|{language_code(language)}|>") is not None


def _tokenizer(checkpoint: Checkpoint) -> Tokenizer:
    try:
        return Tokenizer.from_file(str(checkpoint.folder / TOKENIZER))
    except Exception:  # the library has no exception of its own
        raise ModelError(f"{checkpoint.folder / TOKENIZER} is damaged. Copy it again.") from None


class Vocabulary:
    """`outputs` are the tokens that the decoder may write: of the model's words, digits and marks.

    That shortens the output layer, and keeps the decoder from other scripts. With no model's
    `folder`, they are those of any language. The tokens that name languages are always among them.
    """

    def __init__(
        self, checkpoint: Checkpoint, language: str, folder: ModelFolder | None = None
    ) -> None:
        self.orthography = orthography(language_code(language))
        self._tokenizer = tokenizer = _tokenizer(checkpoint)
        self.prompt = self._prompt(language)
        [self.end], [self._previous] = self._encode(_END), self._encode(_PREVIOUS)
        added = tokenizer.get_added_tokens_decoder().items()
        self.languages = {
            code[1]: token for token, each in added if (code := _LANGUAGE.fullmatch(each.content))
        }
        words = (fingerprint(folder.file(LEXICON)), folder.fillers) if folder else None
        self.identity: object = VERSION, checkpoint.digest, words
        choose = partial(self._needed, folder) if folder else self._in_any_language
        written = cached_arrays("tokens", self.identity, choose)["tokens"]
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
        marks = "startoftranscript", language_code(language), "transcribe", "notimestamps"
        prompt = list(self._encode("".join(f"<|{mark}|>" for mark in marks)))
        if len(prompt) != len(marks):
            raise ModelError(f"the encoder's decoder does not know {language}. Give --passes 2.")
        return prompt

    def _encode(self, text: str) -> tuple[int, ...]:
        return tuple(self._tokenizer.encode(text, add_special_tokens=False).ids)

    def prompt_after(self, previous: str) -> list[int]:
        """The prompt for speech that follows this text."""
        tokens = self._encode(" " + previous)[-PREVIOUS_TOKENS:]
        return [self._previous, *tokens, *self.prompt] if previous else list(self.prompt)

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
        return str(self._tokenizer.id_to_token(token)).startswith("Ġ")  # byte-level BPE's space

    def _spelled_with(self, letters: set[str]) -> Iterator[int]:
        """Compounds, inflections and elisions have pieces that no listed word starts or holds."""
        for token in range(self.end):
            if set(self.decode([token]).lstrip(" ").lower()) <= letters:
                yield token

    def _in_any_language(self) -> Arrays:
        """Return every token but those of notes, such as "[music]"."""
        texts = self._tokenizer.decode_batch([[token] for token in range(self.end + 1)])
        return {"tokens": np.flatnonzero([not _OF_NOTES.search(text) for text in texts])}

    def _needed(self, folder: ModelFolder) -> Arrays:
        tokens, words = {self.end}, sorted(read_vocabulary(folder.path))
        for first in range(0, len(words), 2000):
            plain = words[first : first + 2000]
            short = [word.upper() for word in plain if len(word) <= 3]
            tokens.update(
                self._encode(" " + " ".join([*plain, *map(str.capitalize, plain), *short]))
            )
        if language_code(folder.language) != "en":
            tokens.update(self._spelled_with(set("".join(words))))
        tokens.update(token for token in range(self.end) if _SIGNS.fullmatch(self.decode([token])))
        tokens.update(token for mark in "  «»€£’" for token in self._encode(mark))
        for word in folder.fillers:  # pass 2 has said where those are
            tokens -= {
                own[0]
                for form in (word, word.capitalize())
                if len(own := self._encode(f" {form}")) == 1
            }
        return {"tokens": np.array(sorted(tokens))}
