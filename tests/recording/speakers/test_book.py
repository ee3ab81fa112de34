import json
import os

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from lvcsr import InputError, ModelError
from lvcsr.recording.speakers import FIRST_SPEAKER_MODEL
from lvcsr.recording.speakers.book import Book, checked_name, load_book, save_book
from lvcsr.recording.speakers.embedders import DISCRIMINANTS, VOICE
from lvcsr.recording.speakers.embedders.discriminants import plda_scores
from lvcsr.recording.speakers.embedders.network import bundled_weights
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.known import identify, keep_apart

SIZE = VOICE.stop
VECTORS = np.random.default_rng(0).normal(size=(3, SIZE)).astype("f4")
PEOPLE = Embeddings(np.array([10, 30, 20], "f4"), VECTORS)


@pytest.fixture
def path(tmp_path):
    book = Book()
    book.add("Zoë O'Hara", PEOPLE.take([0]))
    book.add("Bo", PEOPLE.take([1]))
    save_book(book, tmp_path / "book")
    return tmp_path / "book"


def test_a_voice_is_the_mean_of_its_speech_over_saves(path):
    book = load_book(path)
    book.add(book.find(" Zoe\u0308 O'Hara"), PEOPLE.take([1]))
    save_book(book, path)
    book = load_book(path)
    assert {name: voice.recordings for name, voice in book.voices.items()} == {
        "Bo": 1,
        "Zoë O'Hara": 2,
    }
    mean = (VECTORS[0] + 3 * VECTORS[1]) / 4
    assert book.voices["Zoë O'Hara"].speech.vectors[0] == pytest.approx(mean, abs=1e-3)


def test_strangers_stay_unnamed_and_no_name_is_given_twice(path):
    speakers = PEOPLE.take([2, 1, 1, 0])
    speakers.vectors[1] += 0.3 * VECTORS[2]
    assert {n: x for n, (x, _) in identify(speakers, load_book(path)).items()} == {
        2: "Bo",
        3: "Zoë O'Hara",
    }
    assert identify(speakers, Book()) == {}


@pytest.mark.parametrize("other", [1, 2], ids=["enrolled", "a stranger"])
def test_a_group_of_two_voices_is_divided_or_else_marked(path, other):
    truth, book = np.repeat([0, other, 0, other], 20), load_book(path)
    vectors = VECTORS[truth] + np.random.default_rng(1).normal(size=(80, SIZE)).astype("f4")
    words, together = Embeddings(np.full(80, 0.3, "f4"), vectors), np.zeros(80, int)
    changes = np.where(np.arange(80) % 10, 0.005, 0.4)
    labels, mixed = keep_apart(words, together, changes, book, most=5)
    assert (labels != labels[0]).tolist() == (truth > 0).tolist() and not mixed
    assert keep_apart(words, together, changes, book, most=1)[1] == {0}
    alone = keep_apart(words.take(truth == 0), together[:40], changes[:40], book, most=5)
    assert not alone[0].any() and not alone[1]


def test_a_similarity_is_the_likelihood_ratio_of_one_person_against_two():
    weights, people = bundled_weights(FIRST_SPEAKER_MODEL), PEOPLE.columns(DISCRIMINANTS)
    plda, between = weights["plda"], weights["between"].astype(float)
    points = people.vectors @ plda[:-1] + plda[-1]
    points /= np.linalg.norm(points, axis=1, keepdims=True)

    def ratio(x, y):
        one, two = (np.kron(each, np.diag(between)) for each in (np.ones((2, 2)), np.eye(2)))
        same, other = (multivariate_normal(cov=each + np.eye(len(each))) for each in (one, two))
        return same.logpdf(np.r_[x, y]) - other.logpdf(np.r_[x, y])

    expected = np.array([ratio(points[0], y) for y in points]) - ratio(*np.zeros_like(points[:2]))
    found = plda_scores(people.take([0]), people)[0]
    assert found == pytest.approx(expected / np.mean(between / (1 + 2 * between)), abs=1e-4)


@pytest.mark.skipif(os.name == "nt", reason="needs links and permissions")
def test_saving_keeps_a_link_and_who_may_read(path):
    path.chmod(0o600)
    (link := path.with_name("link")).symlink_to(path)
    save_book(Book(), link)
    assert load_book(path).voices == {} and path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["", " ", "a\tb", "a\nb", "x" * 101, "speaker-2", "\udcff"])
def test_names_that_would_spoil_an_output_are_refused(name):
    with pytest.raises(InputError, match="Give"):
        checked_name(name)


@pytest.mark.parametrize(
    "change",
    [{"embedding": [1]}, {"embedding": [float("nan")] * SIZE}, {"seconds": 0}, {"name": 3}],
)
def test_a_damaged_voice_is_refused(path, change):
    stored = json.loads(path.read_bytes())
    stored["voices"][0] |= change
    path.write_text(json.dumps(stored))
    with pytest.raises(ModelError, match=f'damaged: voice 1 has no valid "{next(iter(change))}"'):
        load_book(path)


def test_other_files_and_versions_are_refused(path):
    whole = path.read_bytes()
    for content in b"", whole[:-9], b"[" * 100_000, b"RIFF\0\0\0\0WAVE", b"[]":
        path.write_bytes(content)
        with pytest.raises(ModelError, match="not a book"):
            load_book(path)
    path.write_bytes(whole.replace(b"\n]", b",\n]"))
    with pytest.raises(ModelError, match="line [34], column"):
        load_book(path)
    path.write_bytes(whole.replace(b'"version": 2', b'"version": 3'))
    with pytest.raises(ModelError, match="later lvcsr"):
        load_book(path)
