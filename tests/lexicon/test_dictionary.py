import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lexicon.dictionary import format_lexicon, read_lexicon, write_lexicon
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import phone_set

ENGLISH = phone_set("en")
CLEAN = "café K AE F EY\nit's IH T S\nread R EH D\nread(2) R IY D\n"


def read(tmp_path, text, phones=ENGLISH, encoding="utf-8"):
    path = tmp_path / "words.dict"
    path.write_bytes(text.encode(encoding))
    return read_lexicon(path, phones)


@pytest.mark.parametrize("phones", [ENGLISH, None])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.lower().replace("\n", "\r\n\r\n"),
        ";;; cmudict\nCAFÉ  K AE0 F EY1 # french\nIT'S  IH1 T S\nREAD  R EH1 D\nREAD(1)  R IY1 D\n",
        "!SIL SIL\n<unk> SPN\ncafe\u0301\tK AE F EY\nit’s\tIH T S\nread\tR EH D\nread\tR IY D",
        "café 1 K AE F EY\nit's 1 IH_B T_I S_E\nread 1.0 R EH D\nread 1 R IY D\n",
        'My words;\nword;phones\ncafé;K AE F EY\n;\n"it\'s";"IH T S"\nread;R EH D\nread;R IY D\n',
        "café,K,AE,F,EY\nit's,IH,T,S,\nread,R,EH,D,\nread,R,IY,D,\n",
        'Phones,Note,Word\nK AE F EY,"a, b",café\nIH T S,,it\'s\nR EH D,,read\nR IY D,new,read\n',
        CLEAN + "read R EH0 D\n",
    ],
)
def test_ways_of_writing_one_dictionary(tmp_path, text, phones):
    assert format_lexicon(read(tmp_path, text, phones)) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert format_lexicon(read(tmp_path, CLEAN, encoding=encoding)) == CLEAN


def test_probabilities_are_relative_to_the_likeliest(tmp_path):
    lexicon = read(tmp_path, "the 0.8 0.2 1.1 0.9 DH AH\nthe 0,2 DH IY\n")
    assert lexicon == {"the": [Pronunciation(("DH", "AH")), Pronunciation(("DH", "IY"), 0.25)]}


def test_another_phone_set_keeps_its_case_and_digits(tmp_path):
    lexicon = read(tmp_path, "eux 2\nchaise S E z\nses s e\n", phones=None)
    assert [v[0].phones for v in lexicon.values()] == [("2",), ("S", "E", "z"), ("s", "e")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("loch L AA X", "line 2: 'loch' has the phone 'X'"),
        ("loch", "line 2: 'loch' has no phones"),
        ("loch 1.5 L AA K", "line 2: 'loch' has the probability 1.5"),
        ("loch L AA K /", "line 2: 'loch' has nothing after"),
        ("loch" + " K" * 201, "line 2: 'loch' has over 200 phones"),
        (";;; lvcsr lexicon, version 2", "later dictionary format"),
    ],
)
def test_faults_name_the_word_and_line(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"a AH\n{line}\n")


def test_an_empty_dictionary_is_refused(tmp_path):
    with pytest.raises(InputError, match="no pronunciations"):
        read(tmp_path, "# nothing\n")


def test_the_three_styles():
    lexicon = {"a": [Pronunciation(("AH",)), Pronunciation(("EY",), 0.5)]}
    assert format_lexicon(lexicon, "sphinx") == "a AH\na(2) EY\n"
    assert format_lexicon(lexicon, "kaldi") == "a AH\na EY\n"
    assert format_lexicon(lexicon, "lexiconp") == "a 1.0 AH\na 0.5 EY\n" == format_lexicon(lexicon)


sounds = st.lists(st.sampled_from(ENGLISH), min_size=1, max_size=5).map(tuple)
contexts = st.none() | st.frozensets(st.sampled_from([*ENGLISH, "SIL"]), min_size=1, max_size=3)
variants = st.lists(st.tuples(sounds, contexts), min_size=1, max_size=3, unique=True).map(
    lambda forms: [Pronunciation(p, 0.5**n, before) for n, (p, before) in enumerate(forms)]
)


@given(
    st.dictionaries(st.text("abzé'-", min_size=1, max_size=6), variants, min_size=1, max_size=5),
    st.sampled_from(["txt", "gz", "bz2", "xz"]),
)
def test_what_is_written_reads_back(tmp_path_factory, lexicon, suffix):
    path = tmp_path_factory.getbasetemp() / f"written.{suffix}"
    write_lexicon(lexicon, path)
    assert read_lexicon(path, ENGLISH) == lexicon


def test_a_real_sphinx_dictionary(corpora):
    lexicon = read_lexicon(next((corpora / "an4").rglob("an4.dic")), ENGLISH)
    assert lexicon["eleven"][0].phones == ("IH", "L", "EH", "V", "AH", "N")
    assert len(lexicon["and"]) == 2
