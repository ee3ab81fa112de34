"""Writing a model that has learnt from corrections and documents, step by step.

Each time it starts from the base model and all the material, so that nothing is counted twice.
"""

import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import filterfalse, islice
from pathlib import Path

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.loader import Loader
from lvcsr.aligning.aligner import Aligner
from lvcsr.errors import InputError
from lvcsr.learning import speaker
from lvcsr.learning.corrections import Correction
from lvcsr.learning.material import MATERIAL, Material
from lvcsr.learning.ngrams import count_words, fit_mixture
from lvcsr.learning.pronunciations import Listener, find_takes
from lvcsr.learning.style import count_restored_repeats, find_conventions
from lvcsr.learning.terms import document_spellings, find_terms
from lvcsr.lexicon.dictionary import read_lexicon, write_lexicon
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import guess, listed
from lvcsr.lm.formats.load import load_ngram, save_ngram
from lvcsr.lm.model import NgramModel
from lvcsr.lm.normalize import normalize_paragraphs
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import ACOUSTIC, BIGRAM, EARLIER_HEAD, HEAD, LEXICON, TRIGRAM
from lvcsr.model.learnt import LEARNT, PROFILE, Learnt, ProfileChoice, Words, read_learnt
from lvcsr.model.names import BUNDLED
from lvcsr.runtime.cache import fingerprint
from lvcsr.training.profiles import write_profile

logger = logging.getLogger(__name__)

LEAST_PROFILE_SECONDS = 30.0
MOST_PRONUNCIATIONS = 3  # that are learnt for one word: the latest
# People spell hesitations in many more ways than a model's fillers have.
HESITATIONS = {
    "en": re.compile("u+h+m*|u+m+|e+r+m*|a+h+|h+m+|mm+"),
    "fr": re.compile("h?eu+h+|hu?m+|heu"),
}


@dataclass
class Report:
    """What was learnt, for the user to read."""

    learnt: Learnt = field(default_factory=Learnt)
    transcripts: int = 0
    without_audio: int = 0  # of those transcripts
    words: Mapping[str, int] = field(default_factory=dict)  # by kind of text
    weights: Mapping[str, float] = field(default_factory=dict)  # likewise
    perplexities: tuple[float, float] | None = None  # of held-out text, before and after
    new_words: Sequence[str] = ()  # that the base model lacks
    conventions: Mapping[str, int] = field(default_factory=dict)  # the corrections that show each
    restored_repeats: int = 0  # if they show that the user writes verbatim
    restored_hesitations: int = 0
    why_no_profile: str = ""


class Learner:
    """`base` is the model to start from, and `earlier` a model that has learnt from it before."""

    def __init__(self, base: Loader, earlier: Path | None = None, encoder: str | None = None):
        self._base, self._folder = base.with_encoder(encoder), base.folder
        self._encoder, self._earlier = encoder, earlier
        self._before = read_learnt(earlier) if earlier else Learnt()
        self._orthography = orthography(self._folder.language)
        self._tuning = self._folder.presets["balanced"]

    def learn(
        self,
        output: Path,
        corrections: Iterable[Correction],
        documents: Iterable[tuple[str, Iterable[str]]],
        profile: ProfileChoice | None = None,
    ) -> Report:
        """Write the model, whole or not at all. A document is its place and its paragraphs.

        Without `profile`, the choice of the last time stands.
        """
        profile = profile or self._before.profile_choice
        with _replacing_folder(output) as folder:
            material = Material(folder, self._earlier)
            material.add_corrections(corrections)
            for place, paragraphs in documents:
                if not material.add_document(place, paragraphs):
                    logger.warning("%s holds no text", place)
            fluent = [each.without(self._is_hesitation) for each in material.corrections]
            texts = self._texts(fluent, material)
            if profile.speaker:
                _check_speaker(profile.speaker, material.corrections)
            for path in self._folder.path.glob("[!.]*"):
                if path.is_file() and path.name not in (LEXICON, BIGRAM, TRIGRAM, EARLIER_HEAD):
                    shutil.copyfile(path, folder / path.name)
            report = Report(
                transcripts=len(material.corrections),
                without_audio=sum(not each.has_audio for each in material.corrections),
                words={kind: count_words(text) for kind, text in texts.items()},
                conventions=find_conventions(fluent) if self._orthography.code == "en" else {},
                restored_repeats=count_restored_repeats(fluent),
                restored_hesitations=_count_added(material.corrections) - _count_added(fluent),
            )
            report.learnt = replace(
                self._vocabulary(fluent, material),
                conventions=tuple(report.conventions),
                is_verbatim=report.restored_repeats > 0,
                profile_choice=profile,
            )
            self._write_lexicon(folder, report.learnt)
            try:
                seconds = self._write_profile(folder, material.corrections, profile)
                report.learnt = replace(report.learnt, profile_seconds=seconds)
            except _NoProfile as reason:
                report.why_no_profile = str(reason)
            self._write_ngrams(folder, texts, report)
            report.learnt.save(folder)
        return report

    @cached_property
    def _acoustics(self) -> Acoustics:
        return self._base.acoustics(self._tuning)

    @cached_property
    def _bigram(self) -> NgramModel:
        return load_ngram(self._folder.file(BIGRAM))

    def _frequency(self, word: str) -> float:
        row = self._bigram.ids.get(word)
        return -float("inf") if row is None else float(self._bigram.levels[0].logprob[row])

    def _is_hesitation(self, word: str) -> bool:
        pattern = HESITATIONS.get(self._orthography.code)
        return word in self._folder.fillers or bool(pattern and pattern.fullmatch(word))

    def _texts(self, corrections: Sequence[Correction], material: Material) -> dict[str, list[str]]:
        """Return the sentences of the corrections and of the documents, where there are any."""
        is_hesitation, paragraphs, documents = cache(self._is_hesitation), material.paragraphs(), []
        while block := list(islice(paragraphs, 2000)):
            for line in normalize_paragraphs("\n".join(block), self._folder.language).splitlines():
                documents.append(" ".join(filterfalse(is_hesitation, line.split())))
        own = (each.sentences(self._orthography) for each in corrections)
        texts = {
            "corrections": [sentence for sentences in own for sentence in sentences],
            "documents": list(filter(None, documents)),
        }
        if not any(texts.values()):
            raise InputError(
                "there is nothing to learn from. Correct a transcript and give it to "
                "`lvcsr revise`, or add documents with --text."
            )
        return {kind: text for kind, text in texts.items() if text}

    def _vocabulary(self, corrections: Sequence[Correction], material: Material) -> Learnt:
        """Where the corrections have a word, they decide its spelling, and the documents do not."""
        terms, spellings, mistakes = find_terms(corrections, self._orthography, self._frequency)
        written = document_spellings(material.paragraphs(), self._orthography, self._frequency)
        corrected = {token.words for each in corrections for token in each.revised}
        spellings |= {
            w: text for w, text in written.items() if w not in corrected and w not in spellings
        }
        is_bundled = self._folder.path.parent == BUNDLED
        return Learnt(
            base=self._folder.path.name if is_bundled else os.path.abspath(self._folder.path),
            terms=terms,
            mistakes=mistakes,
            spellings={w: text for w, text in spellings.items() if w not in terms},
            pronunciations=self._pronunciations(material.corrections, terms),
        )

    def _pronunciations(
        self, corrections: Sequence[Correction], terms: Iterable[Words]
    ) -> dict[str, list[Words]]:
        """Those that were learnt before are kept, since their recordings may be gone."""
        words = {term[0] for term in terms if len(term) == 1}
        words |= {w for term in terms for w in term if self._frequency(w) == -float("inf")}
        found = {word: own for word, own in self._before.pronunciations.items() if word in words}
        if takes := find_takes(corrections, words):
            logger.info("listening to %d corrected words", len(takes))
            listener = Listener(self._acoustics, self._tuning, takes)
            for word in takes:
                try:
                    if phones := listener.pronunciation(word):
                        ways = dict.fromkeys([phones, *found.get(word, ())])
                        found[word] = list(ways)[:MOST_PRONUNCIATIONS]
                except InputError as error:
                    logger.warning("the pronunciation of %r is not learnt: %s", word, error)
        return dict(sorted(found.items()))

    def _write_lexicon(self, folder: Path, learnt: Learnt) -> None:
        """Other new words stay out of it, and are pronounced by rule when the model is loaded."""
        if not learnt.pronunciations:
            shutil.copyfile(self._folder.file(LEXICON), folder / LEXICON)
            return
        units, language = set(self._acoustics.topology.units), self._folder.language
        lexicon = read_lexicon(self._folder.file(LEXICON), units)
        new = [word for word in learnt.pronunciations if word not in lexicon]
        usual = guess(new, language) | listed(new, language)
        for word, heard in learnt.pronunciations.items():
            ways = [*map(Pronunciation, heard), *(lexicon.get(word) or usual.get(word, []))]
            if sayable := [way for way in ways if units.issuperset(way.phones)]:
                lexicon[word] = sayable
        write_lexicon(lexicon, folder / LEXICON)

    def _write_profile(
        self, folder: Path, corrections: Sequence[Correction], choice: ProfileChoice
    ) -> float:
        """Return the seconds of speech that the profile is made from."""
        if not (choice.wanted and corrections and self._base.takes_profiles):
            raise _NoProfile("")
        several = (
            False if choice.speaker or choice.is_one_speaker else speaker.are_several(corrections)
        )
        if several:
            names = ", ".join(speaker.named_speakers(corrections)[:10])
            raise _NoProfile(f"several people speak. For one of them, give --speaker: {names}")
        passages = speaker.find_passages(corrections, choice.speaker)
        seconds = speaker.seconds_of(passages)
        if (
            self._earlier
            and seconds < self._before.profile_seconds - 1
            and self._fits_earlier_profile()
        ):
            shutil.copyfile(self._earlier / PROFILE, folder / PROFILE)  # some audio is gone
            return self._before.profile_seconds
        if seconds < LEAST_PROFILE_SECONDS:
            raise _NoProfile(f"it takes {LEAST_PROFILE_SECONDS:.0f} s of corrected speech")
        if several is None and not self._folder.encoder:
            raise _NoProfile("the speakers are not named. If there is one, give --one-speaker")
        try:
            if several is None and speaker.sound_like_several(
                passages, self._folder, self._encoder
            ):
                raise _NoProfile("several voices were heard. If there is one, give --one-speaker")
            logger.info("making a profile from %.1f minutes of speech", seconds / 60)
            words = {word for _, own in passages for word in own}
            lexicon = read_lexicon(folder / LEXICON, self._acoustics.topology.units, only=words)
            own = {word: lexicon[word] for word in words & lexicon.keys()}
            aligner = Aligner(self._acoustics, self._tuning, words, own)
            write_profile(aligner, self._folder, passages, folder / PROFILE)
        except InputError as error:
            raise _NoProfile(str(error).rstrip(".")) from None
        return seconds

    def _fits_earlier_profile(self) -> bool:
        """Say whether the earlier model's profile fits the base, which an upgrade may change."""
        assert self._earlier
        name = HEAD if self._folder.encoder else ACOUSTIC
        paths = self._earlier / name, self._earlier / PROFILE
        is_whole = all(map(Path.is_file, paths))
        return is_whole and fingerprint(paths[0]) == fingerprint(self._folder.file(name))

    def _write_ngrams(self, folder: Path, texts: Mapping[str, list[str]], report: Report) -> None:
        logger.info("mixing the language model")
        general = load_ngram(self._folder.file(TRIGRAM))
        mixture = fit_mixture(general, list(texts.values()))
        report.weights = dict(zip(texts, mixture.weights, strict=True))
        report.perplexities = mixture.perplexities
        mixed, known = mixture.applied_to(general), len(general.words)
        del general
        report.new_words = mixed.words[known:]
        save_ngram(mixed, folder / TRIGRAM)
        del mixed
        save_ngram(mixture.applied_to(self._bigram), folder / BIGRAM)


class _NoProfile(Exception):
    """Its message is the reason, or empty where the user needs none."""


def _count_added(corrections: Sequence[Correction]) -> int:
    return sum(len(each.revised) - len(each.recognized) for each in corrections)


def _check_speaker(name: str, corrections: Sequence[Correction]) -> None:
    if name not in (names := speaker.named_speakers(corrections)):
        listing = ", ".join(names[:20]) or "nobody"
        raise InputError(
            f"--speaker {name} is not in the corrected transcripts: they name {listing}."
        )


def check_output(output: Path) -> None:
    """Refuse a place that holds anything but an earlier result of learning."""
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Give -o a folder.")
    if output.is_dir() and any(output.iterdir()) and not (output / LEARNT).is_file():
        raise InputError(
            f"{output} holds files, and `lvcsr learn` did not write it. Give -o another folder."
        )


@contextmanager
def _replacing_folder(output: Path) -> Iterator[Path]:
    """Yield an empty folder that then takes the place of `output`, whose other files stay."""
    output = output.resolve()
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{output.name}.", dir=output.parent) as scratch:
        (new := Path(scratch, "new")).mkdir()
        yield new
        old = Path(scratch, "old")
        if output.exists():
            ours = {path.name for path in new.iterdir()} | {PROFILE, MATERIAL, HEAD, ACOUSTIC}
            shutil.copytree(
                output,
                new,
                symlinks=True,
                ignore=lambda place, _: ours if Path(place) == output else (),
                dirs_exist_ok=True,
            )
            output.rename(old)
        try:
            new.rename(output)
        except BaseException:
            if old.exists():
                old.rename(output)
            raise
