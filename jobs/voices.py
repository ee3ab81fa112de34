"""What the actions of `lvcsr voices` do. Each takes its arguments and returns the exit status."""

import hashlib
import logging
import os
import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.voices import Embedder
from lvcsr.audio import read_audio
from lvcsr.audio.pipes import is_pipe, spooled
from lvcsr.errors import AudioError, InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.run.locks import locked
from lvcsr.jobs.spreadsheets import as_text, tab_separated
from lvcsr.lm.normalize import spoken_words
from lvcsr.options import Options
from lvcsr.recording.speakers.book import (
    Book,
    checked_name,
    load_book,
    save_book,
    voice_from_text,
    warn_if_outdated,
)
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate
from lvcsr.recording.speakers.enrolment import embed_utterance
from lvcsr.recording.speakers.verification import THRESHOLD
from lvcsr.runtime.cache_folder import cache_folder
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

ADVISED_SECONDS = 10  # of speech for a voice
MAX_PHRASE = 200  # characters, as spoken


def add(arguments: Namespace) -> int:
    """All of the recordings are enrolled or none, so that the command can be mended and rerun."""
    name = checked_name(arguments.name)
    if os.path.exists(arguments.book):
        _opened(arguments.book)  # before the slow part
    utterances = _utterances(arguments)
    if len(named := sorted({utterance.speaker for utterance in utterances} - {""})) > 1:
        raise InputError(
            f"a voice is one person's, and the inputs name {len(named)} speakers, such as "
            f"{named[0]} and {named[1]}. Give the recordings of one."
        )
    embedder, speech = _embedder(arguments), []
    for utterance in utterances:
        with _rereadable(utterance) as source:
            speech.append(embed_utterance(embedder, source))
    _enrol(arguments.book, name, speech)
    return 0


def enrol_from_run(path: str | Path, name: str, voices: Sequence[str]) -> None:
    """Enrol a person without their audio, from their `Speaker.voice` in each of some recordings."""
    _enrol(path, checked_name(name), [voice_from_text(voice) for voice in voices or [""]])


def _enrol(path: str | Path, name: str, speech: Sequence[Embeddings]) -> None:
    with _changing(path) as book:
        book.add(name, concatenate(speech))
    seconds, count = book.voices[name].speech.seconds[0], book.voices[name].recordings
    logger.info(
        "%s: %.1f s of speech, from %d recording%s", name, seconds, count, "s" * (count > 1)
    )
    if seconds < ADVISED_SECONDS:
        logger.warning("a voice is known better from %d s or more: add some", ADVISED_SECONDS)


def list_voices(arguments: Namespace) -> int:
    book = _opened(arguments.book)
    _print_row("name", "recordings", "seconds")
    for name, voice in sorted(book.voices.items()):
        _print_row(as_text(name), voice.recordings, f"{voice.speech.seconds[0]:.1f}")
    return 0


def remove(arguments: Namespace) -> int:
    load_book(arguments.book)  # which must exist
    with _changing(arguments.book) as book:
        del book.voices[book.find(arguments.name)]
    return 0


def check(arguments: Namespace) -> int:
    """Every input is scored against the book as it was, so their order changes nothing."""
    book = _opened(arguments.book)
    names = sorted(book.voices) if arguments.name is None else [book.find(arguments.name)]
    if not names:
        raise InputError(f"{arguments.book} holds no voices. Enrol one with `lvcsr voices add`.")
    book = book.only(*names)
    threshold = THRESHOLD if arguments.threshold is None else arguments.threshold
    utterances, embedder = _utterances(arguments), _embedder(arguments)
    phrase = None if arguments.phrase is None else _Phrase(arguments)
    accepted: list[tuple[str, Embeddings]] = []
    failures = 0
    _print_row("id", "name", "score", "accepted")
    for utterance in utterances:
        try:
            with _rereadable(utterance) as source:
                speech = embed_utterance(embedder, source)
                is_said = phrase is None or phrase.is_in(source)
        except AudioError as error:
            logger.error("%s: %s", utterance.id, error)
            failures += 1
            continue
        scores = book.scores(speech)[0].round(2)
        passes = (scores >= threshold) & is_said
        for name, score, is_accepted in zip(names, scores, passes, strict=True):
            verdict = "true" if is_accepted else "false"
            _print_row(as_text(utterance.id), as_text(name), f"{score:.2f}", verdict)
        if passes.any():
            accepted.append((names[scores.argmax()], speech))
    if arguments.update and accepted:
        with _changing(arguments.book) as book:
            for name, speech in accepted:
                if name in book.voices:  # else it was removed meanwhile
                    book.add(name, speech)
        logger.info("refined %s", ", ".join(sorted({name for name, _ in accepted})))
    return 2 if failures == len(utterances) else 1 if failures else 0


class _Phrase:
    """Listens for words. They are favoured as a hotword: a grammar would take near misses too."""

    def __init__(self, arguments: Namespace) -> None:
        from lvcsr.recognizer import Recognizer

        folder = choose_loader(arguments.model).folder
        self._words = " ".join(spoken_words(arguments.phrase, folder.language))
        if not 0 < len(self._words) <= MAX_PHRASE:
            raise InputError(f"--phrase must be words, of at most {MAX_PHRASE} characters as said.")
        with tempfile.TemporaryDirectory(prefix="lvcsr-") as temporary:
            (terms := Path(temporary, "phrase.txt")).write_text(f"{self._words}\n", "utf-8")
            self._recognizer = Recognizer.load(
                arguments.model,
                hotwords=terms,
                encoder=arguments.encoder,
                device=arguments.device,
                options=Options(passes=folder.passes),
            )

    def is_in(self, utterance: Utterance) -> bool:
        samples = read_audio(
            utterance.audio, channel=utterance.channel, start=utterance.start, end=utterance.end
        )
        heard = self._recognizer.transcribe(samples).text
        if not (is_said := f" {self._words} " in f" {heard} "):
            logger.info("%s: the phrase is not in what was heard: %.200s", utterance.id, heard)
        return is_said


def _utterances(arguments: Namespace) -> list[Utterance]:
    found = read_corpus(arguments.inputs, allow_commands=arguments.allow_commands, texts=False)
    return [replace(each, channel=each.channel or arguments.channel) for each in found]


def _embedder(arguments: Namespace) -> Embedder:
    layers = open_first_layers(arguments.encoder, arguments.device)
    return WithDiscriminants(SpeakerNetwork(), layers)


def _opened(path: str) -> Book:
    book = load_book(path)
    warn_if_outdated(book, path)
    return book


@contextmanager
def _rereadable(utterance: Utterance) -> Iterator[Utterance]:
    if isinstance(utterance.audio, Path) and is_pipe(utterance.audio):
        with spooled(utterance.audio) as copy:
            yield replace(utterance, audio=copy)
    else:
        yield utterance


@contextmanager
def _changing(path: str | Path) -> Iterator[Book]:
    """The book as it is now, saved afterwards. Two commands at once take turns."""
    key = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:16]
    with locked(cache_folder() / f"book-{key}.lock"):
        book = load_book(path) if os.path.exists(path) else Book()
        yield book
        save_book(book, path)


def _print_row(*cells: object) -> None:
    print(tab_separated(*cells), flush=True)
