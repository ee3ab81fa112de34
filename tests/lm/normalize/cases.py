"""The written and spoken forms of the corpora folder, and how a reading is compared with them.

Words are compared in lower case, without punctuation or "and". A day of the month may be a
cardinal or an ordinal. With `join_letters`, `f b i` counts as `FBI`.
"""

import re
from pathlib import Path

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.english_numbers import MONTHS, cardinal, ordinal
from lvcsr.textfiles import read_lines

SETS = {"en": ("en/*.txt", "~"), "ljspeech": ("ljspeech.tsv", "\t"), "fr": ("fr/*.txt", "~")}
DAYS = {ordinal(day): cardinal(day) for day in range(31, 0, -1)}
ORDINAL_DAY = re.compile(rf"\b({'|'.join(set(MONTHS.values()))}) ({'|'.join(DAYS)})\b")


def comparable(text: str, join_letters: bool) -> str:
    text = re.sub(r"\bmrs\b", "missus", re.sub(r"\bmr\b", "mister", text.lower()))
    words = re.findall(r"\w+", re.sub("['’]", "", text))
    text = " ".join(word for word in words if word != "and")
    text = ORDINAL_DAY.sub(lambda date: f"{date[1]} {DAYS[date[2]]}", text)
    return re.sub(r"(?<=\b\w) (?=\w\b)", "", text) if join_letters else text


def readings(folder: Path, name: str) -> list[tuple[str, str]]:
    """Our reading of each case of a set, and the reference."""
    pattern, separator = SETS[name]
    lines = [line for path in sorted(folder.glob(pattern)) for line in read_lines(path)]
    cases = [line.split(separator) for line in lines if separator in line]
    language = "fr" if name == "fr" else "en"
    return [(" ".join(spoken_words(written, language)), spoken) for written, spoken in cases]


def accuracy(pairs: list[tuple[str, str]], join_letters: bool) -> float:
    """The percentage of cases that are right in every word."""
    right = sum(comparable(a, join_letters) == comparable(b, join_letters) for a, b in pairs)
    return 100 * right / len(pairs)
