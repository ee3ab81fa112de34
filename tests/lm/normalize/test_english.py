import pytest

from lvcsr.lm.normalize import normalize, spoken_words

READINGS = {
    # Amounts
    "1,204 cats": "one thousand two hundred four cats",
    "-3.25 or .5": "minus three point two five or point five",
    "the 42nd time": "the forty second time",
    "2 3/4 cups and 7½ miles": "two and three quarters cups and seven and a half miles",
    "10-15%": "ten to fifteen percent",
    "between 20-30 people": "between twenty and thirty people",
    "agent 007": "agent zero zero seven",
    "2m people ran 2m": "two million people ran two meters",
    "call 555-867-5309": "call five five five eight six seven five three zero nine",
    # Years, dates and times
    "in 1905, 2008 and 2021": "in nineteen oh five two thousand eight and twenty twenty one",
    "1250 horses": "one thousand two hundred fifty horses",
    "the 1960s and '70s": "the nineteen sixties and seventies",
    "1914-18": "nineteen fourteen to eighteen",
    "the 1986/1987 crop": "the nineteen eighty six nineteen eighty seven crop",
    "on Feb. 9, 1964": "on february ninth nineteen sixty four",
    "3 may 1999": "the third of may nineteen ninety nine",
    "2020-03-14": "march fourteenth twenty twenty",
    "3 may go": "three may go",
    "at 7:05 p.m. or 9:00": "at seven oh five p m or nine o'clock",
    # Money and units
    "$3.5 billion": "three point five billion dollars",
    "5 mln dlrs, up 3 pct": "five million dollars up three percent",
    "£7.05": "seven pounds five pence",
    "a $5 bill": "a five dollar bill",
    "1 km at 90 km/h": "one kilometer at ninety kilometers per hour",
    "-4°C": "minus four degrees celsius",
    # Roman numerals
    "Henry VIII and Charles I.": "henry the eighth and charles the first",
    "World War II": "world war two",
    "CHAPTER XLIV": "chapter forty four",
    "Then Mary I think left": "then mary i think left",
    # Abbreviations and acronyms
    "Mr. and Mrs. Lee vs. Dr. No": "mister and missus lee versus doctor no",
    "St. Paul of Baker St.": "saint paul of baker street",
    "the FBI's man at NATO": "the f b i's man at nato",
    "the US told us": "the u s told us",
    "GIVE US THE MAP": "give us the map",
    "WASHINGTON (AP) AT&T": "washington a p at and t",
    # Characters
    "“Naïve” café’s well-known—_very_ odd": "naive cafe's well known very odd",
    "as shown[12] [Illustration: A cat]": "as shown",
    "see https://www.example.org/a1?x=2": "see w w w dot example dot org slash a one",
    "\x1b[1;32mgreen\x1b[0m ¨": "green",
    "ann@example.com": "ann at example dot com",
    # Tokenized text
    "I couldn 't , they 're Ann 's , do n't": "i couldn't they're ann's don't",
    "$ 5 million , 20 %": "five million dollars twenty percent",
    "<s> ready made </s>": "ready made",
}


@pytest.mark.parametrize(("written", "spoken"), READINGS.items())
def test_reading(written, spoken):
    assert " ".join(spoken_words(written)) == spoken


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        ("Mr. Poe left. It rose 3.5 feet.", ["mister poe left", "it rose three point five feet"]),
        ("The U.S. Army left the U.S. Then?", ["the u s army left the u s", "then"]),
        ('"Go!" he said. "Why?" She went.', ["go he said", "why", "she went"]),
        ("J. R. Hill came at 5 p.m. He sat.", ["j r hill came at five p m", "he sat"]),
        ("A heading\n\nIts text", ["a heading", "its text"]),
        ("... !", []),
    ],
)
def test_sentence_ends(text, sentences):
    assert normalize(text) == sentences


def test_transcripts_in_capitals_are_only_lowered(corpora):
    rows = (corpora / "dev.tsv").read_text().splitlines()[1:]
    for text in (row.split("\t")[-1] for row in rows):
        assert spoken_words(text) == [word.strip("'") for word in text.lower().split()]
