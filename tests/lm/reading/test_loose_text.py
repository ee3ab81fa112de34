"""Pages, feeds and JSON as they are found: every sentence comes out, and nothing else."""

import html
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.perplexity import measure_perplexity
from lvcsr.lm.query import TableScorer
from lvcsr.lm.reading import read_document
from lvcsr.lm.reading.markup import markup_paragraphs

A, B = TEXTS = ["It rained, and then it snowed.", "We left & they stayed."]
LINKED = [f"<p>{html.escape(t).replace('they', '<a href=x.org>they</a>')}</p>" for t in TEXTS]
JSON = {
    "keyed": {"a1": {"text": A}, "a2": {"text": B}},
    "keyed by names": {"rain": {"story": A, "n": 1}, "exit": {"story": B, "n": 2}},
    "keyed and wrapped": {"meta": {"version": "1"}, "data": {"x": {"body": A}, "y": {"body": B}}},
    "ids to texts": {"utt1": A, "utt2": B},
    "pandas columns": {"text": {"0": A, "1": B}, "id": {"0": 1, "1": 2}},
    "pandas one column": {"story": {"0": A, "1": B}},
    "pandas split": {"columns": ["id", "text"], "index": [0, 1], "data": [["a", A], ["b", B]]},
    "splits": {"train": [{"text": A}], "test": [{"text": B}]},
    "nested lists": {"data": [{"title": "T", "parts": [{"context": t}]} for t in TEXTS]},
    "mixed fields": [{"text": A}, {"body": html.escape(B)}],
    "with tags": [{"line": t, "tags": [{"name": "x"}], "by": [{"name": "A B"}]} for t in TEXTS],
}
FILES = {
    **{f"{name}.json": json.dumps(value) for name, value in JSON.items()},
    "one-column.csv": f"{A}\n{B}\n",
    "tags in lines.txt": f"{A}<br />\n{LINKED[1]}",
    "rss.xml": '<?xml version="1.0"?>\n<rss><channel><title>Site</title><description>All the news'
    f"</description><item><title>T</title><link>http://x.org</link><description>"
    f"{html.escape(LINKED[0])}</description><pubDate>Mon</pubDate></item><item><description>We…"
    f"</description><content:encoded><![CDATA[{LINKED[1]}]]></content:encoded></item></channel>",
    "atom": f"<feed><entry><id>7</id><link href='x'/><summary>{A}</summary></entry><entry>"
    f"<content type='xhtml'><div>{LINKED[1]}</div></content><updated>2020</updated></entry></feed>",
    "picture.html": f"<div><svg><text>Logo</text></svg></div>\n{LINKED[0]}{LINKED[1]}",
    "unclosed.html": f"<form><select><option>a<p>{A}<button>Share<p>{B}</form>",
    "inline.html": f"<p>{A.replace('rained,', '<s>rain</s><label>ed</label>,<sup>[2]</sup>')}"
    f"<div hidden><p>Never.</p></div><p title='a > b' onclick=\"a<b\">{B}<sup>3</sup>",
    "joined.html": f"<html><body><p>{A}<nav>Home</body></html><html><title>T</title><p>{B}",
    "fonts.html": f"<p>{A}<p>" + "<font size=2>" * 3000 + B,
}


@pytest.mark.parametrize("name", FILES)
def test_every_sentence_and_nothing_else(tmp_path, name):
    (tmp_path / name).write_text(FILES[name], "utf-8")
    assert list(read_document(tmp_path / name)) == TEXTS


def test_a_sign_that_opens_no_tag_is_text():
    page = "<p>If a <b then 5 m<sup>2</sup> is the 1<sup>st</sup>.</p>"
    assert list(markup_paragraphs([page], "a")) == ["If a <b then 5 m² is the 1st."]


def test_a_page_with_no_text_is_named_and_a_deep_one_refused(tmp_path, caplog):
    (tmp_path / "a.html").write_text("<html><script>show('It rained.')</script>")
    assert not list(read_document(tmp_path / "a.html")) and "a.html: found no" in caplog.text
    with pytest.raises(InputError, match="nested over 2,000"):
        list(markup_paragraphs(["<div>" * 3000], "a"))


@given(
    st.lists(st.from_regex(r"[a-zé<>&\"]{1,5}( [a-z]{1,4})?", fullmatch=True), min_size=1),
    st.sampled_from(["<p>{}", "<div><em>{}</em></div>", "<li>{}<script>a<b</script>", "<td>{}"]),
)
def test_escaped_text_comes_back(texts, frame):
    page = "".join(frame.format(html.escape(text)) for text in texts)
    assert list(markup_paragraphs([page], "a")) == texts


@given(st.text("ab \t\xa0\u3000\u2009\u2028\x85\x01\x1f\u200b\n"))
def test_a_model_knows_every_word_of_its_own_text(text):
    text = f"a {text}"
    model = estimate([text], 2)
    assert measure_perplexity(TableScorer(model), [text]).oov_words == 0
    assert not any(sign.isspace() for word in model.words for sign in word)
