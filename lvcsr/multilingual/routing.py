"""Sending each utterance to the passes of its language, or saying that it is in another."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.encoder.front_end import Encoded, EncoderFrontEnd
from lvcsr.audio import SAMPLE_RATE
from lvcsr.model.languages import are_related, language_name, whisper_code
from lvcsr.multilingual.identifying import Ask, Heard, Part, identify
from lvcsr.multilingual.stretches import probes
from lvcsr.passes import Passes, Tally
from lvcsr.pretrained.interface import LanguageIdentifier, Speech
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.languages import OTHER_LANGUAGE
from lvcsr.transcript import Transcript, Word

TRIED_SECONDS = 20.0  # of doubtful speech, that the first two passes are tried on
# The log-odds that speech is English after all, from `_english_features`.
ENGLISH_WEIGHTS = 0.1, 0.8, -0.75, 4.7, -1.6
LONGEST_FITTED = 5.0  # seconds; the weights come from sentences
HOPED_CONFIDENCE = 0.9  # pass 2 is not tried if even this would not make it English
# Speech is clearly another language above this probability, if the one written is below the next.
# The decoder always leaves English some probability.
CLEARLY, HARDLY, HARDLY_ENGLISH = 0.8, 0.003, 0.1
SHORTEST_CLEAR_SECONDS = 2.0


class Route(NamedTuple):
    language: str  # the one that is written
    probability: float  # that it is the one spoken
    spoken: str | None = None  # another one, where that is clear


class LanguageRouter:
    """Transcribes a group as `Passes` does, in the language that is spoken.

    `languages` are those that may be written. With only one, the speech is just checked.
    `home` are the passes of the first, whose `front_end` also feeds the `identifier`.
    `load` gives another language's passes, when that is first heard.
    """

    def __init__(
        self,
        languages: Sequence[str],
        home: Passes,
        front_end: EncoderFrontEnd,
        identifier: LanguageIdentifier,
        load: Callable[[str], Passes],
        knows_english_words: bool,
    ) -> None:
        self.options = home.options
        self._home, self._front_end, self._identifier = home, front_end, identifier
        self._languages, self._load, self._loaded = languages, load, {languages[0]: home}
        self._knows_english_words = knows_english_words

    def transcribe(
        self, group: Sequence[np.ndarray], consecutive: bool = False
    ) -> list[Transcript]:
        """The statistics of the whole group come with its first transcript."""
        return self._transcribe(group, consecutive, related=True)

    def transcribe_each(self, utterances: Sequence[np.ndarray]) -> list[Transcript]:
        """Return what each utterance gives as a group of its own."""
        return self._transcribe(utterances, consecutive=True, related=False)

    def _transcribe(
        self, group: Sequence[np.ndarray], consecutive: bool, related: bool
    ) -> list[Transcript]:
        tally, numbers = Tally(), range(len(group))
        with tally.timing(self._home.acoustics.encoding_stage):
            encoded = list(map(self._front_end, group))
        with self._front_end.keeping(group, encoded):
            routes: dict[Part, Route] = {}
            with tally.timing("language"):
                ask = self._asking(group, encoded)
                for pooled in [numbers] if related else [[number] for number in numbers]:
                    routes |= self._routes(group, {n: encoded[n] for n in pooled}, ask, consecutive)
            del encoded, ask  # so that the head's inputs are freed before the search
            self._front_end.keep_for_one_use(group)
            written = self._written(group, routes, consecutive, related)
        transcripts = []
        for _, parts in groupby(sorted(written), lambda part: part.utterance):
            pieces = [(part.first / SAMPLE_RATE, written[part]) for part in parts]
            transcripts.append(join_transcripts(pieces, self.options))
        for name, value in (item for each in transcripts for item in each.statistics.items()):
            tally[name] += value
        return [
            replace(each, statistics={} if number else dict(tally))
            for number, each in enumerate(transcripts)
        ]

    def _asking(self, group: Sequence[np.ndarray], encoded: Sequence[Encoded]) -> Ask:
        """Return a function that gives the decoder's answers, and has those for all probes ready.

        A step of the decoder costs about the same for one probe as for several.
        """
        encoder, answers = self._front_end.encoder, dict[Part, Mapping[str, float]]()

        def speech(number: int, first: int, stop: int) -> Speech:
            frames = encoded[number].last_layer
            if stop < len(group[number]):
                frames = frames[: stop // encoder.frame_samples]
            own = frames[first // encoder.frame_samples :]
            return Speech(group[number][first:stop], own, encoder.identity)

        def ask(parts: Sequence[Part]) -> list[Mapping[str, float]]:
            new = [part for part in parts if part not in answers]
            found = self._identifier.languages([speech(*part) for part in new]) if new else []
            answers.update(zip(new, found, strict=True))
            return [answers[part] for part in parts]

        sounding = (number for number, own in enumerate(encoded) if own.frames)
        ask([Part(number, *own) for number in sounding for own in probes(group[number])])
        return ask

    def _routes(
        self,
        group: Sequence[np.ndarray],
        encoded: Mapping[int, Encoded],
        ask: Ask,
        consecutive: bool,
    ) -> dict[Part, Route]:
        """Return the route of each of the `encoded`, or of its parts where they differ."""
        sounding = {number: group[number] for number, own in encoded.items() if own.frames}
        found: dict[Part, Route] = {}
        for heard in identify(sounding, ask, consecutive) if sounding else ():
            found |= dict.fromkeys(heard.parts, self._route(heard, group))
        main = next(iter(found.values()), Route(self._languages[0], 0.0))
        by_utterance = defaultdict(list)
        for part in sorted(found):
            by_utterance[part.utterance].append(part)
        routes = {}
        for number in encoded:
            if number not in by_utterance:
                routes[Part(number, 0, len(group[number]))] = main
            for _, run in groupby(
                by_utterance[number], lambda p: (found[p].language, found[p].spoken)
            ):
                parts = list(run)
                routes[Part(number, parts[0].first, parts[-1].stop)] = found[parts[0]]
        return routes

    def _route(self, heard: Heard, group: Sequence[np.ndarray]) -> Route:
        chances, spoken = heard.probabilities, heard.language
        language = max(self._languages, key=lambda each: chances.get(_code(each), 0.0))
        chance = chances.get(_code(language), 0.0)
        is_clearly_other = (
            not are_related(_code(language), spoken)
            and chance < (HARDLY_ENGLISH if _code(language) == "en" else HARDLY)
            and sum(p for each, p in chances.items() if are_related(each, spoken)) > CLEARLY
            and sum(part.seconds for part in heard.parts) >= SHORTEST_CLEAR_SECONDS
        )
        leaves_home = language != self._languages[0] or is_clearly_other
        may_be_english = leaves_home and self._knows_english_words
        if may_be_english and (english := self._english_after_all(heard, group)) > 0.5:
            return Route(self._languages[0], english)
        return Route(language, chance, spoken if is_clearly_other else None)

    def _english_after_all(self, heard: Heard, group: Sequence[np.ndarray]) -> float:
        """Return the probability of English, where the decoder hears another language.

        It takes children and strong accents for other languages. But pass 2 is sure of its words
        only if they are English.
        """
        if np.dot(ENGLISH_WEIGHTS, _english_features(heard, HOPED_CONFIDENCE)) < 0:
            return 0.0
        if (confidence := self._confidence(heard, group)) is None:
            return 1.0  # speech of any language would have given some words
        return 1 / (1 + math.exp(-np.dot(ENGLISH_WEIGHTS, _english_features(heard, confidence))))

    def _confidence(self, heard: Heard, group: Sequence[np.ndarray]) -> float | None:
        """Return the mean confidence of pass 2's words in some of the parts, if it finds any."""
        by_utterance = defaultdict(list)
        for part in heard.parts:
            by_utterance[part.utterance].append(part)
        seconds = {at: sum(part.seconds for part in own) for at, own in by_utterance.items()}
        longest = sorted(seconds, key=seconds.__getitem__, reverse=True)
        tried = longest[
            : 1 + int((np.cumsum([seconds[at] for at in longest]) < TRIED_SECONDS).sum())
        ]
        searched = self._home.search([group[at] for at in tried], Tally())
        confidences = [
            word.confidence
            for at, each in zip(tried, searched, strict=True)
            for word in each.transcript.words
            if any(part.first <= word.start * SAMPLE_RATE < part.stop for part in by_utterance[at])
        ]
        return fmean(confidences) if confidences else None

    def _written(
        self,
        group: Sequence[np.ndarray],
        routes: Mapping[Part, Route],
        consecutive: bool,
        related: bool,
    ) -> dict[Part, Transcript]:
        """Transcribe the parts that share a language together.

        Those that are written in the wrong one stay apart, or their text would mislead the decoder.
        """
        batches = defaultdict(list)
        for part, route in routes.items():
            is_whole = part.stop - part.first == len(group[part.utterance])
            alone = None if related or is_whole else part.utterance
            batches[route.language, route.spoken, alone].append(part)
        written = {}
        for (language, _, alone), parts in batches.items():
            if language not in self._loaded:
                self._loaded[language] = self._load(language)
            # A whole utterance is passed as the very array whose encoding is kept.
            sounds = [
                group[at] if stop - first == len(group[at]) else group[at][first:stop]
                for at, first, stop in parts
            ]
            if related or alone is not None:
                transcripts = self._loaded[language].transcribe(sounds, consecutive)
            else:
                transcripts = self._loaded[language].transcribe_each(sounds)
            for part, transcript in zip(parts, transcripts, strict=True):
                written[part] = self._labelled(transcript, routes[part])
        return written

    def _labelled(self, transcript: Transcript, route: Route) -> Transcript:
        if not transcript.words:
            return replace(transcript, language=self._languages[0])
        probability = round(route.probability, 4) if len(self._languages) > 1 else None
        transcript = replace(transcript, language=route.language, language_probability=probability)
        return self._home.rejected_if_unsure(_doubted(transcript, route))


def _english_features(heard: Heard, confidence: float) -> list[float]:
    """Return the evidence that ENGLISH_WEIGHTS weigh. `confidence` is that of pass 2's words."""
    seconds = min(sum(part.seconds for part in heard.parts), LONGEST_FITTED)
    other = math.log(heard.probabilities[heard.language])
    return [1.0, heard.english, math.log(seconds), confidence, other]


def _doubted(transcript: Transcript, route: Route) -> Transcript:
    """Return speech that was written in the wrong language with a warning and low confidences."""
    if not route.spoken:
        return transcript

    def scaled(words: Sequence[Word]) -> tuple[Word, ...]:
        return tuple(
            replace(w, confidence=round(w.confidence * route.probability, 3)) for w in words
        )

    warning = (
        f"{OTHER_LANGUAGE}{language_name(route.spoken)}, but it was written as "
        f"{language_name(route.language)}, so that text is wrong or a translation. "
        f"Give --language {route.spoken} or --language auto, and leave out --model."
    )
    return replace(
        transcript,
        words=scaled(transcript.words),
        written_words=scaled(transcript.written_words),
        confidence=round(transcript.confidence * route.probability, 3),
        warnings=(*transcript.warnings, warning),
    )


def _code(language: str) -> str:
    return whisper_code(language) or language
