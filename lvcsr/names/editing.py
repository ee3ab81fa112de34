"""Teaching, listing and removing names."""

import hashlib
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import locket
import numpy as np

from lvcsr.audio import SAMPLE_RATE, conform, read_audio
from lvcsr.errors import AudioError, InputError
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.names import book as books
from lvcsr.names.book import Entry
from lvcsr.runtime.cache_folder import cache_folder

if TYPE_CHECKING:
    from lvcsr.names.templates import Listener, TaughtName

logger = logging.getLogger(__name__)

Take = str | os.PathLike[str] | np.ndarray
DISAGREEING = 0.25  # the spread of takes that are probably not of one name


def add_name(
    book: str | Path,
    name: str,
    takes: Sequence[Take],
    *,
    sample_rate: int = SAMPLE_RATE,
    model: str | Path = DEFAULT_MODEL,
    language: str | None = None,
    encoder: str | Path | None = None,
) -> list[str]:
    """Teach a name from two or more files or arrays, or give a known name more takes.

    Returns the warnings, which are logged too. The model only checks the takes.
    """
    name = books.checked_name(name)
    takes = [takes] if isinstance(takes, str | os.PathLike | np.ndarray) else takes
    labels = [
        str(t) if isinstance(t, str | os.PathLike) else f"take {n}" for n, t in enumerate(takes, 1)
    ]
    with _locked(book):
        entries = books.read_book(book) if os.path.lexists(book) else []
        place = _place(entries, name)
        earlier = entries[place].takes if place < len(entries) else ()
        if not takes or not 2 <= len(earlier) + len(takes) <= books.MAX_TAKES:
            raise InputError(
                f"{name} would have {len(earlier) + len(takes)} takes. "
                f"Give new recordings of it, to make 2 to {books.MAX_TAKES} in all."
            )
        new = [_packed(take, label, sample_rate) for take, label in zip(takes, labels, strict=True)]
        entry = Entry(name, (*earlier, *new))
        listener = _listener(model, language, encoder)
        warnings = _check(book, entry, labels, listener, bool(entries))
        entries[place : place + 1] = [entry]
        books.write_book(entries, book)
    for warning in warnings:
        logger.warning("warning: %s", warning)
    return warnings


def list_names(book: str | Path) -> dict[str, int]:
    """The number of takes of each name, as it was typed."""
    return {entry.name: len(entry.takes) for entry in books.read_book(book)}


def remove_name(book: str | Path, name: str) -> None:
    """Remove a name and its takes. Case does not matter."""
    with _locked(book):
        entries = books.read_book(book)
        if (place := _place(entries, books.checked_name(name))) == len(entries):
            raise InputError(f"{book} has no name {name!r}. See `lvcsr names list`.")
        books.write_book(entries[:place] + entries[place + 1 :], book)


def _listener(model: str | Path, language: str | None, encoder: str | Path | None) -> "Listener":
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.names.templates import Listener

    loader = choose_loader(model, language).with_encoder(encoder)
    return Listener(loader.acoustics(loader.folder.presets["balanced"]))


def _place(entries: Sequence[Entry], name: str) -> int:
    """One past the end if the name is new."""
    return [*(entry.name.lower() for entry in entries), name.lower()].index(name.lower())


def _packed(take: Take, label: str, sample_rate: int) -> bytes:
    is_file = isinstance(take, str | os.PathLike)
    samples = read_audio(Path(label)) if is_file else conform(np.asarray(take), sample_rate)
    if len(samples) > books.MAX_TAKE_SECONDS * SAMPLE_RATE:
        raise AudioError(f"{label} is over {books.MAX_TAKE_SECONDS} s long. Say only the name.")
    if not samples.any():
        raise _silent(label)
    return books.pack_take(samples)


def _silent(label: str) -> AudioError:
    return AudioError(f"{label} is silent: no speech is heard in it. Record the name again.")


def _check(
    book: str | Path, entry: Entry, labels: Sequence[str], listener: "Listener", has_names: bool
) -> list[str]:
    """The warnings about an entry whose last takes are new, and have these labels."""
    from lvcsr.names.templates import TaughtName, taught_names

    templates = [listener.template(books.unpack_take(take, book)) for take in entry.takes]
    for label, template in zip(labels, templates[-len(labels) :], strict=True):
        if template is None:
            raise _silent(label)
    own = TaughtName(entry.name, [each for each in templates if each])
    known = taught_names(book, listener) if has_names else []
    others = [each for each in known if each.name.lower() != entry.name.lower()]
    warnings = list(_doubts(own, others, listener.hears_voice))
    if len(set(entry.takes)) < len(entry.takes):
        warnings.append(f"two takes of {entry.name} are the same recording. Add another.")
    return warnings


def _doubts(own: "TaughtName", others: Sequence["TaughtName"], hears_voice: bool) -> Iterator[str]:
    from lvcsr.names.matching import Matcher

    matcher = Matcher([*others, own], hears_voice)
    if matcher.spreads[-1] > DISAGREEING:
        yield (
            f"the takes of {own.name} disagree: they do not sound like one name. "
            "Remove it and record it again."
        )
    for place, other in enumerate(others):
        if max(matcher.fits(place, take.vectors)[0].max() for take in own.templates) > 1:
            yield (
                f"{own.name} sounds like {other.name}, which is already in the book. "
                "Remove one, and teach it in a longer form."
            )


@contextmanager
def _locked(book: str | Path) -> Iterator[None]:
    """So that two changes at once both reach the book. The lock leaves no file beside it."""
    digest = hashlib.sha256(os.fsencode(os.path.realpath(book))).hexdigest()[:16]
    with ExitStack() as stack:
        with suppress(OSError):  # some network disks have no locks
            stack.enter_context(locket.lock_file(cache_folder() / f"book-{digest}.lock"))
        yield
