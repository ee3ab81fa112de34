"""A book of names as terms. Only the takes count: a name need not be spelt as it is said."""

from collections import Counter
from itertools import chain
from pathlib import Path

from lvcsr.acoustic.loader import Loader
from lvcsr.lm.normalize import spoken_words
from lvcsr.names.book import read_book, unpack_take
from lvcsr.names.templates import Listener, taught_names
from lvcsr.recognizer import Recognizer
from lvcsr.spotting.candidates import Query
from lvcsr.spotting.sounds import RAREST, Sounds


def book_queries(
    book: str | Path, loader: Loader, encoder: str | Path | None, sounds: Sounds
) -> list[Query]:
    """A name has the phones that are heard in its takes, and the words that those are taken for.

    The recognizer will mistake a name in running speech much as it mistakes the takes. Words
    that two takes agree on count as the name's spelling.
    """
    takes = dict(read_book(book))
    acoustics = loader.with_encoder(encoder).acoustics(loader.folder.presets["balanced"])
    names, queries = taught_names(book, Listener(acoustics)), []
    recognizer = Recognizer.load(loader.model, encoder=encoder)
    for name in names:
        texts = (recognizer.transcribe(unpack_take(take, book)).text for take in takes[name.name])
        heard = Counter(tuple(text.split()) for text in texts if text)
        variants = [sounds.numbered(each.phones) for each in name.pronunciations]
        for said in filter(all, map(sounds.of, heard)):
            variants.append(tuple(chain(*(word[0] for word in said))))
        spellings = [words for words, count in heard.most_common() if count > 1]
        logprob = sounds.logprob(spellings[0]) if spellings else RAREST
        variants = list(filter(None, dict.fromkeys(variants)))
        wanted = [tuple(spoken_words(name.name, loader.folder.language) or [name.name])]
        queries.append(Query(name.name, wanted, spellings, variants, logprob, bool(spellings)))
    return queries
