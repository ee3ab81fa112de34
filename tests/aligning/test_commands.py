"""`lvcsr align` and `lvcsr adapt`."""

import re
import shutil
from itertools import pairwise

import numpy as np
import pytest

from lvcsr import ModelError, Options, Recognizer
from lvcsr.acoustic.gmm.acoustics import GmmAcoustics
from lvcsr.acoustic.gmm.profile import ProfiledAcoustics, load_profile
from lvcsr.acoustic.gmm.statistics import mixture_moments
from lvcsr.aligning.result import AlignedText, Interval, Passage
from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.jobs.output.alignments import format_textgrid
from lvcsr.model.folder import open_model
from lvcsr.search.alignment import force_align
from lvcsr.training.gmm.aligning import SETTINGS
from tests.aligning.conftest import EXAMPLES


def tiers_of(textgrid):
    pattern = r'\]:\s+xmin = (\S+)\s+xmax = (\S+)\s+text = "(.*)"'
    return [
        [(float(a), float(b), text) for a, b, text in re.findall(pattern, tier)]
        for tier in textgrid.split("IntervalTier")[1:]
    ]


def test_align_writes_the_same_words_as_ctm_and_textgrid(reading, tmp_path):
    first = reading.sentences[0]
    text = tmp_path / "as saved.txt"
    text.write_text(f"{first.text.title()}.\r\n\r\nPurple elephants!", encoding="utf-16")
    assert main(["align", str(first.audio), str(text), "-o", str(tmp_path)]) == 0
    ctm = [line.split() for line in (tmp_path / "words.ctm").read_text().splitlines()]
    assert [fields[4] for fields in ctm] == first.text.split()
    words, phones, _ = tiers_of((tmp_path / "textgrids" / f"{first.id}.TextGrid").read_text())
    assert [(a, text) for a, _, text in words if text] == [(float(f[2]), f[4]) for f in ctm]
    assert sum(bool(text) for *_, text in phones) == (tmp_path / "phones.ctm").read_text().count(
        "\n"
    )
    assert (tmp_path / "unaligned.txt").read_text().endswith("not-spoken\tpurple elephants\n")


def test_align_finds_texts_beside_recordings_and_goes_on_after_a_bad_one(reading, tmp_path, capsys):
    first = reading.sentences[0]
    for name in "good", "wordless":
        shutil.copy(first.audio, tmp_path / f"{name}.flac")
    assert main(["align", str(tmp_path)]) == 2
    assert "no recording has a text" in capsys.readouterr().err
    (tmp_path / "good.lab").write_text(first.text)
    assert main(["align", str(tmp_path)]) == 1
    printed = capsys.readouterr()
    assert [line.split()[4] for line in printed.out.splitlines()] == first.text.split()
    assert "wordless: wordless.txt is missing" in printed.err


def test_every_tier_is_gapless_even_around_a_word_that_takes_no_time():
    one, two = Interval(0.5, 1.0, 'say "a"'), Interval(1.0, 2.0, "c")
    passages = Passage(0, 1, 0, (one,), (one,)), Passage(1, 2, 2, (two,), (two,))
    tiers = tiers_of(format_textgrid(AlignedText(0, 2.0, ("a", "b", "c", "d"), passages, ())))
    for tier in tiers:
        assert (tier[0][0], tier[-1][1]) == (0, 2)
        assert all(a[0] < a[1] == b[0] < b[1] for a, b in pairwise(tier))
    assert tiers[0][1][2] == 'say ""a""'
    assert [text for *_, text in tiers[2] if text] == ["not-spoken: b", "not-spoken: d"]


@pytest.fixture(scope="module")
def profile(reading, tmp_path_factory):
    """From five of the man's six sentences."""
    folder = tmp_path_factory.mktemp("profile")
    rows = "".join(f"{u.audio}\t{u.text}\n" for u in reading.sentences[6:11])
    (folder / "read.tsv").write_text("audio\ttext\n" + rows)
    assert main(["adapt", str(folder / "read.tsv"), "-o", str(folder / "him.profile")]) == 0
    return folder / "him.profile"


def test_each_part_of_a_profile_fits_its_speakers_unseen_sentence_better(profile, reading):
    sentence, folder = reading.sentences[11], open_model("en")
    tuning, words = folder.presets["balanced"], sentence.text.split()
    samples, aligner = read_audio(sentence.audio), load_aligner("en", None, "cpu", None, set(words))
    plain, adapted = GmmAcoustics(folder, tuning), ProfiledAcoustics(folder, tuning, profile)
    [before], [after] = plain.encode([samples], "auto"), adapted.encode([samples], "auto")
    ids = np.array([aligner.ids[word] for word in words])
    states = force_align(aligner.decoder, before.aligner(), ids, SETTINGS).state
    speech, start = states > 2, plain.adaptive_mixtures("male")

    def fit(mixtures, heard):
        return mixture_moments(mixtures, heard.features[speech], states[speech])[1]

    volume = speech.sum() * np.linalg.slogdet(load_profile(profile).transform[:, :-1])[1]
    assert fit(start, before) - volume < fit(start, after) < fit(after.mixtures, after)
    assert profile.stat().st_size < 1_000_000


def test_a_profile_serves_recognition(profile, reading):
    sentence = reading.sentences[6]
    transcript = Recognizer.load(profile=profile).transcribe(sentence.audio)
    assert (transcript.text, transcript.gender, transcript.adapted) == (sentence.text, "male", True)


def test_a_group_is_adapted_to_on_top_of_a_profile_unless_that_is_turned_off(profile, reading):
    another_microphone = [np.diff(read_audio(each.audio)) for each in reading.sentences[6:12]]

    def scores(adapt):
        recognizer = Recognizer.load(profile=profile, options=Options(adapt=adapt, nbest=1))
        heard = recognizer.transcribe_group(another_microphone)
        assert all(each.adapted for each in heard)
        assert heard[0].text == reading.sentences[6].text
        return [each.alternatives[0].acoustic for each in heard]

    assert all(np.not_equal(scores(True), scores(False)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "0" * 64}, "made for another model"),
        ({"version": 2}, "format version 2"),
        ({"moves": np.zeros((3, 3))}, "is damaged"),
        ({"gender": "other"}, "is damaged"),
        ({"format": "notes"}, "is not a profile"),
    ],
)
def test_a_profile_that_does_not_fit_is_refused(profile, tmp_path, change, message):
    with np.load(profile) as arrays:
        np.savez(tmp_path / "changed.npz", **(dict(arrays) | change))
    with pytest.raises(ModelError, match=message):
        Recognizer.load(profile=tmp_path / "changed.npz")


def test_adapt_refuses_two_speakers_too_little_speech_and_another_file(reading, tmp_path, capsys):
    first, text, output = reading.sentences[0], tmp_path / "read.txt", str(tmp_path / "me.profile")
    text.write_text(first.text)
    for arguments, message in (
        ([str(EXAMPLES), "-o", output], "names john, ljspeech"),
        ([str(first.audio), str(text), "-o", output], "under 10 seconds"),
        ([str(first.audio), str(text), "-o", str(text)], "is not a profile"),
    ):
        assert main(["adapt", *arguments]) == 2
        assert message in capsys.readouterr().err
    assert text.read_text() == first.text
