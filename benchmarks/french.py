"""French word error on the poems of two readers who were left out of training, and on a corpus.

    python benchmarks/french.py $LARGE/train-french.tsv $CORPORA/french/dev.tsv

The recordings hold announcements that the text lacks, and a text may hold a poem that is not read.
So the poems are scored twice: as they are, and without those long mismatches, found by aligning.
"""

import argparse

from trials import retuned

from lvcsr import Recognizer, Transcript
from lvcsr.aligning.result import AlignedText
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lm.normalize import spoken_words
from lvcsr.scoring import score

READERS = ("12709", "12977")
UNREAD_WORDS = 30  # this many in a row that were not found are another poem
ANNOUNCEMENT_SECONDS = 1.5  # beyond a second for each word of the text that is missing there


def read_words(aligned: AlignedText) -> str:
    words, found = [], 0
    for first, stop in [*((p.first, p.stop) for p in aligned.passages), (len(aligned.text),) * 2]:
        words += aligned.text[found if first - found < UNREAD_WORDS else first : stop]
        found = stop
    return " ".join(words)


def without_announcements(transcript: Transcript, aligned: AlignedText) -> str:
    spans = [
        (start, end)
        for start, end, words, speech in aligned.mismatches()
        if speech
        and (end - start > ANNOUNCEMENT_SECONDS + len(words) or len(words) >= UNREAD_WORDS)
    ]
    middles = [(word.word, (word.start + word.end) / 2) for word in transcript.words]
    return " ".join(word for word, time in middles if not any(a < time < b for a, b in spans))


def figure(references: dict[str, str], hypotheses: dict[str, str]) -> str:
    words = sum(len(text.split()) for text in references.values())
    return f"{score(references, hypotheses, normalize='case').wer:.1f}% of {words:,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("poems")
    parser.add_argument("corpus")
    parser.add_argument("--model", default="fr")
    arguments = parser.parse_args()
    poems = [poem for poem in read_corpus(arguments.poems) if poem.speaker in READERS]
    corpus = read_corpus(arguments.corpus)
    words = {u.id: spoken_words(u.text, "fr") for u in [*poems, *corpus]}
    vocabulary = {word for poem in poems for word in words[poem.id]}
    aligner = load_aligner(arguments.model, None, "cpu", None, vocabulary)
    aligned = {poem.id: aligner.align(poem, words[poem.id]) for poem in poems}
    print("| | Poems | Poems with announcements | Corpus |\n|---|---|---|---|")
    bare = retuned(arguments.model, "balanced", {"rules": False})
    for name, model in ("With rules", arguments.model), ("Without", bare):
        recognizer = Recognizer.load(model)
        heard = {u.id: recognizer.transcribe(u.audio) for u in [*poems, *corpus]}
        trimmed = {key: without_announcements(heard[key], own) for key, own in aligned.items()}
        cells = [figure({key: read_words(own) for key, own in aligned.items()}, trimmed)]
        for own in poems, corpus:
            texts = {u.id: " ".join(words[u.id]) for u in own}
            cells.append(figure(texts, {u.id: heard[u.id].text for u in own}))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
