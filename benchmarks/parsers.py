"""Fuzzes the readers of text, and measures how their time grows with the size of their input.

python benchmarks/parsers.py fuzz --cases 2000
python benchmarks/parsers.py growth --size 20000

`fuzz` damages a sample at random: the reader must give a result or one of our errors.
`growth` repeats a scrap inside the sample, then four times as often: the time should rise
about fourfold, where a quadratic reader's rises sixteenfold.
"""

import argparse
import logging
import random
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from lvcsr.errors import LvcsrError
from lvcsr.grammar.loading import load_automaton
from lvcsr.grammar.terms import read_terms
from lvcsr.lattice.slf import read_slf
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lm.formats.arpa_reader import read_arpa
from lvcsr.lm.reading import read_document
from lvcsr.lm.reading.corpus import read_sentences
from lvcsr.lm.reading.vocabulary import read_word_list


def document(path):
    return list(read_document(path))


def sentences(language, path):
    return list(read_sentences([path], language))


def grammar(path):
    return load_automaton(path, "en", ())


PROSE = 'Mr. Day paid $3.5 on Feb. 9, 1964 (see www.a.org).\n"L\'été, à 21h30!" said the FBI.\n'
PROSE_SCRAPS = [
    "a",
    "é",
    "A",
    "1",
    "1,",
    "1 ",
    ".",
    "a.",
    "é.",
    "é-",
    "'",
    "(",
    "[1",
    "$",
    "I ",
    "!é",
    "-",
]
# The file's name -> its reader, a sample with ¤ where scraps go, and scraps that could be slow.
READERS = {
    "en.txt": (partial(sentences, "en"), f"{PROSE}¤α.¤\n", PROSE_SCRAPS),
    "fr.txt": (partial(sentences, "fr"), f"{PROSE}¤α.¤\n", PROSE_SCRAPS),
    "de.txt": (partial(sentences, "de"), f"{PROSE}¤α.¤\n", PROSE_SCRAPS),
    "plain.txt": (document, "¤One, two.\n¤", ["a,\n", "*** START OF THE PROJECT GUTENBERG", "&a"]),
    "page.html": (
        document,
        "<html><nav>Home</nav><p ¤>One<sup>¤2</sup> &amp; <b>two</b>.<br><!-- x -->¤</p></html>",
        ["a <b c ", "<!--", "<a b='", '<p a="', "<div>", "</x>", "<![CDATA[", "&#1", "a=b ", "<p>"],
    ),
    "feed.xml": (
        document,
        "<rss><item>¤<description><![CDATA[<p>One¤.</p>]]>¤</description></item></rss>",
        ["<item>", "<a/>", "&lt;p&gt;", "]", "<![CDATA[", "<?"],
    ),
    "wire.sgm": (document, "<DOC><TEXT>\n<P>One¤\n two.</P>¤</TEXT></DOC>", ["<P>", "\n ", "<"]),
    "records.json": (
        document,
        '¤{"a1": {"text": "One ¤two."}, "a2": {"text": [¤"Three."], "n": {"0": 1}}}',
        ["[", "{}", '{"a":', '"a",', "\\n", "<p>", '{"text": "a"}\n'],
    ),
    "talk.srt": (
        document,
        "1\n00:00:01,000 --> 00:00:02,000¤\n<i>ANNA: One</i> [door]\n¤\n2\n0:03,0 --> 0:04,0\nTwo.",
        ["<a", "{\\", "[", "(", "A", "A. ", "1:", "<v ", "&#1", "\n0:01,0 --> 0:02,0\na"],
    ),
    "talk.vtt": (
        document,
        "WEBVTT\n\nNOTE ¤\n\nfirst\n00:01.000 --> 00:02.000 line:0¤\n<v Anna>One¤\n",
        [" a:b", "<rt>", "\n\nNOTE", "<v.a"],
    ),
    "talk.ass": (
        document,
        "[Script Info]\n¤\n[Events]\nDialogue: 0,0:00:01.00,0:00:02.00,D,,0,0,0,,{\\i1}One¤\n",
        ["{", "{\\p1}", "\\N", ",", "["],
    ),
    "talk.ttml": (
        document,
        '<tt xmlns="http://www.w3.org/ns/ttml"><body><div><p begin="1s" end="2s">One¤ two</p>'
        "</div></body></tt>",
        ["<br/>", "<span>", "{", "{\n"],
    ),
    "talk.TextGrid": (
        document,
        'File type = "ooTextFile"\nObject class = "TextGrid"\n0 2 <exists> 1\n¤'
        '"IntervalTier" "words¤" 0 2 2\n0 1 "one"\n1 2 "two"\n',
        ['"', "1", "!", "a", "phon"],
    ),
    "terms.txt": (
        lambda path: read_terms(path, "en"),
        '¤\n1. Palo Alto:2 # a¤\n"Smith, John", C++¤\n',
        ['"', ' "a', "1", ",", "a,", "1,", ":", "/1", "a 1\n"],
    ),
    "terms.csv": (lambda path: read_terms(path, "en"), 'term,boost¤\n"a¤",2\nb,3\n', ['"', ","]),
    "phrases.txt": (
        grammar,
        "¤\ncall (please) Bob:2¤\non/off¤\n",
        ["(", "(a) ", "ab/", "a ", "a\n"],
    ),
    "rules.gram": (
        grammar,
        '#JSGF V1.0;¤\ngrammar g;\npublic <a> = /2/ go¤ [<b>]+ {x} | /1/ "a b";\n<b> = up¤;\n',
        ["/*", "(", " a", " [a]", " | a", "{", "<", " <b>", " a*", "/", '"'],
    ),
    "lattice.slf": (
        read_slf,
        "¤\nVERSION=1.0\nN=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W=a¤ a=-1 l=-2 ¤\n",
        ["x", "=", 'a="', ' a=\\"', " a='", "\\", "(1", "[", "+"],
    ),
    "model.arpa": (
        read_arpa,
        "¤\n\\data\\\nngram 1=3\nngram 2=1\n\\1-grams:\n-1 <s> -1\n-1 </s>\n-1¤ a -1\n"
        "\\2-grams:\n¤-1 <s> a\n\\end\\\n",
        ["1", "\\", "\\data\\\n", "\n\\", "-1 a a\n"],
    ),
    "words.dict": (
        read_lexicon,
        "¤\nread¤ R IY D # now\nread(2) 0.5 R EH D¤\n",
        ["a", "1", " 1.0", "(1", ",", '"', " #", "a AH\n", "<", "\t"],
    ),
    "words.txt": (read_word_list, "¤one¤ 1\ntwo(2)\n", ["(1", '"', "a"]),
}
BLANKS = [" ", "\n"]


def damaged(name, rng):
    _, sample, scraps = READERS[name]
    text = sample.replace("¤", "")
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        odd = rng.choice(["-1", "9" * 30, "9" * 5000, "1e999", "nan", "٣", "²", "\x85", "null"])
        scrap = rng.choice(["", text[other : other + 20], odd, rng.choice(scraps + BLANKS)])
        text = text[:at] + scrap + text[at + rng.choice([0, 0, 1, 1, 5, 1000]) :]
    return text


def swollen(name, size):
    """The sample with each scrap in each place, repeated to `size` characters."""
    _, sample, scraps = READERS[name]
    parts = sample.split("¤")
    for scrap in scraps + BLANKS:
        for place in range(1, len(parts)):
            filling = scrap * (size // len(scrap))
            yield f"{scrap!r} at {place}", "".join([*parts[:place], filling, *parts[place:]])


def read_or_refuse(path, text):
    """The CPU seconds that the reader of this file's name takes."""
    path.write_text(text, "utf-8")
    start = time.process_time()
    with suppress(LvcsrError):
        READERS[path.name][0](path)
    return time.process_time() - start


def fuzz(path, arguments):
    rng, crashes = random.Random(arguments.seed), {}
    for _ in range(arguments.cases):
        text = damaged(path.name, rng)
        try:
            read_or_refuse(path, text)
        except Exception as error:
            crashes[repr(error)[:60]] = text[:300]
    return f"{len(crashes)} kinds of crash {crashes or ''}"


def growth(path, arguments):
    read_or_refuse(path, READERS[path.name][1].replace("¤", ""))  # imports and compiling
    small, large = (swollen(path.name, arguments.size * times) for times in (1, 4))
    rows = []
    for (label, short), (_, long) in zip(small, large, strict=True):
        before = read_or_refuse(path, short)
        after = read_or_refuse(path, long) if before < 1 else float("inf")
        rows.append((after, after / max(before, 1e-3), label))
    slowest = sorted(rows, reverse=True)[:3]
    return "; ".join(f"{label}: {after:.2f} s, x{ratio:.1f}" for after, ratio, label in slowest)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["fuzz", "growth"])
    parser.add_argument("names", nargs="*", default=list(READERS))
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--size", type=int, default=20_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        logging.disable()  # damaged files cause many warnings
        stack.callback(logging.disable, logging.NOTSET)
        for name in arguments.names:
            task = fuzz if arguments.task == "fuzz" else growth
            print(f"{name:14} {task(Path(folder, name), arguments)}", flush=True)


if __name__ == "__main__":
    main()
