"""From two sets of transcripts to a report."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace

from lvcsr.errors import InputError
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.scoring.alignment import Alignment, align
from lvcsr.scoring.counts import Counts, percent
from lvcsr.scoring.markup import Segment, Token, join_turns, plain_text, timed_text, timed_written
from lvcsr.scoring.normalization import Normalization
from lvcsr.scoring.normalization.scripts import is_unspaced
from lvcsr.scoring.pairing import no_common_id, pair_ids
from lvcsr.scoring.report import Oracle, OutOfVocabulary, Report
from lvcsr.scoring.speakers.words import SpeakerError
from lvcsr.transcript import Transcript
from lvcsr.utterance import Utterance

Text = str | Utterance | Transcript | Segment


def score(
    references: Mapping[str, Text],
    hypotheses: Mapping[str, Text],
    *,
    normalize: str = "basic",
    language: str | None = None,
    equivalents: Mapping[str, str] | None = None,
    drop_tags: bool = False,
    costs: str = "sclite",
    vocabulary: Iterable[str] | None = None,
    lattices: Iterable[tuple[str, Lattice]] | None = None,
) -> Report:
    """Score texts that are paired by id. A missing hypothesis counts as deletions.

    An `Utterance` brings its speaker, sex and audio; a `Transcript` its times, confidences,
    gender and lattice. `equivalents` maps a word or phrase to the one that replaces it on both
    sides. `drop_tags` drops `[noise]` and the like. `lattices` are (id, lattice) pairs, taken
    one at a time.
    """
    if not isinstance(references, Mapping) or not isinstance(hypotheses, Mapping):
        raise InputError('give the references and hypotheses by id, as {"first": "some words"}.')
    partner = pair_ids(references, hypotheses)
    if not partner:
        raise no_common_id(references, hypotheses)
    reference_segments = {
        name: _segment(name, text, normalize) for name, text in references.items()
    }
    hypothesis_segments = {
        name: _segment(name, hypotheses[partner[name]], normalize)
        for name in references
        if name in partner
    }
    by_character = is_unspaced(plain_text(x.text) for x in reference_segments.values())
    normalization = Normalization(
        normalize, language, equivalents, drop_tags=drop_tags, by_character=by_character
    )

    sides, side = [], normalization.side
    for name, segment in reference_segments.items():
        hypothesis = hypothesis_segments[name].text if name in partner else ""
        try:
            sides.append((name, side(segment.text), side(hypothesis)))
        except InputError as error:
            raise InputError(f"utterance {name!r}: {error}") from None
    alignments = dict(zip(references, align(sides, costs), strict=True))

    if lattices is None:
        lattices = [
            (name, text.lattice)
            for name, text in hypotheses.items()
            if isinstance(text, Transcript) and text.lattice
        ]
    by_hypothesis = {other: alignments[name] for name, other in partner.items()}
    return Report(
        **asdict(Counts.of([alignment.steps for alignment in alignments.values()])),
        normalization=normalize,
        normalization_detail=normalization.describe(),
        costs=costs,
        alignments=alignments,
        references=reference_segments,
        hypotheses=hypothesis_segments,
        missing=tuple(name for name in reference_segments if name not in partner),
        extra=tuple(name for name in hypotheses if name not in by_hypothesis),
        oov=None if vocabulary is None else _unknown_words(alignments, vocabulary, normalization),
        oracle=_oracle(by_hypothesis, lattices, normalization),
        by_character=by_character,
        _normalizer=normalization,
    )


def speaker_error(
    reference: Iterable[tuple[str, str]],
    hypothesis: Iterable[tuple[str, str]],
    *,
    normalize: str = "basic",
    language: str | None = None,
) -> SpeakerError:
    """The words of one recording that are given to the wrong speaker, under the best mapping.

    Each side is its (speaker, text) turns in order. A turn may be a single word.
    """
    sides = (
        {"recording": Segment(join_turns((str(speaker), text) for speaker, text in turns))}
        for turns in (reference, hypothesis)
    )
    error = score(*sides, normalize=normalize, language=language).speaker_error
    if error is None:
        raise InputError("no word has a speaker on both sides. Give (speaker, text) pairs.")
    return error


def _segment(name: str, text: Text, normalize: str) -> Segment:
    if isinstance(text, str):
        return Segment(text)
    if isinstance(text, Utterance):
        return Segment.of(text)
    if isinstance(text, Transcript):
        words = [
            Token(w.word, False, w.start, w.end, w.confidence, w.speaker or "") for w in text.words
        ]
        spoken = timed_text(text.text, words)
        written = timed_written(text.written or "", spoken)
        text = Segment(spoken, sex=text.gender or "", written=written)
    if isinstance(text, Segment):
        return text.as_written() if normalize == "whisper" else text
    raise InputError(f"utterance {name!r} is a {type(text).__name__}. Give its words as a string.")


def _unknown_words(
    alignments: Mapping[str, Alignment], vocabulary: Iterable[str], normalization: Normalization
) -> OutOfVocabulary:
    known = {word for entry in vocabulary for word in normalization.words(entry)}
    unknown = Counter[str]()
    words = errors = nearby = 0
    for alignment in alignments.values():
        words += len(alignment.reference)
        if known.issuperset(alignment.reference):
            continue
        marked = ""  # the steps, with a `?` for each error on an unknown word
        for step, word, _ in alignment.pairs():
            is_unknown = step in "CSD" and word not in known
            unknown.update([word] * is_unknown)
            marked += "?" if is_unknown and step != "C" else step
        errors += marked.count("?")
        nearby += sum(len(run) for run in re.split("[Cdi]+", marked) if "?" in run)
    total = unknown.total()
    return OutOfVocabulary(
        total, percent(total, words), errors, nearby, tuple(unknown.most_common())
    )


def _oracle(
    alignments: Mapping[str, Alignment],
    lattices: Iterable[tuple[str, Lattice]],
    normalization: Normalization,
) -> Oracle | None:
    count = words = errors = arcs = 0
    for name, lattice in lattices:
        from lvcsr.lattice.oracle import oracle_errors  # loads numba

        if name not in alignments:
            continue
        used = set(lattice.word.tolist()) - {NO_WORD}
        spellings = [""] * (max(used, default=0) + 1)
        for word in used:
            spellings[word] = " ".join(normalization.words(lattice.words[word]))
        reference = alignments[name].required()[0]
        errors += oracle_errors(replace(lattice, words=spellings), reference)
        count, words = count + 1, words + len(reference)
        arcs += int((lattice.word != NO_WORD).sum())
    if not count:
        return None
    return Oracle(count, words, errors, percent(errors, words), arcs / (words or 1))
