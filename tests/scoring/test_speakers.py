import itertools
import random
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.jobs.scoring.rttm import read_rttm, score_rttm
from lvcsr.scoring import diarization_error, speaker_error

needs_sctk = pytest.mark.skipif(not shutil.which("sctk"), reason="sctk is not installed")
TURNS = st.lists(
    st.tuples(st.integers(0, 20), st.integers(1, 8), st.sampled_from("abc")).map(
        lambda turn: (turn[0], turn[0] + turn[1], turn[2])
    ),
    min_size=1,
    max_size=8,
)


def rttm(name, turns, channel=1):
    return "".join(
        f"SPEAKER {name} {channel} {start:.3f} {end - start:.3f} <NA> <NA> {speaker} <NA> <NA>\n"
        for start, end, speaker in turns
    )


def random_turns(generator, speakers):
    """Speakers overlap each other, and never themselves."""
    for speaker in range(speakers):
        times = sorted(generator.sample(range(30_000), 8))
        for start, end in zip(times[::2], times[1::2], strict=True):
            yield start / 1000, end / 1000, f"s{speaker}"


def assert_as_md_eval(reference, hypothesis, collar, uem=None):
    command = ["sctk", "md-eval", "-r", reference, "-s", hypothesis, "-c", str(collar)]
    output = subprocess.run(
        command + ["-u", uem] * bool(uem), capture_output=True, text=True
    ).stdout
    labels = "SCORED SPEAKER", "MISSED SPEAKER", "FALARM SPEAKER", "SPEAKER ERROR"
    theirs = [float(re.search(rf"{label} TIME = *(\S+)", output)[1]) for label in labels]
    theirs.append(float(re.search(r"DIARIZATION ERROR = (\S+)", output)[1]))
    ours = score_rttm(reference, hypothesis, collar, uem)
    assert [ours.speech, ours.missed, ours.false_alarm, ours.confusion, ours.der] == pytest.approx(
        theirs, abs=0.0051
    )
    assert min(theirs) > 0


@needs_sctk
@pytest.mark.parametrize("collar, has_uem", [(0, False), (0.25, False), (0.25, True)])
def test_random_recordings_score_as_in_md_eval(tmp_path, collar, has_uem):
    generator = random.Random(1)
    places = [*((f"r{n}", 1) for n in range(12)), ("call", 1), ("call", 2)]
    for side, first in ("ref", 0), ("hyp", 1):  # the hypothesis lacks a recording
        (tmp_path / side).write_text(
            "".join(
                rttm(name, random_turns(generator, generator.randint(1, 5)), channel)
                for name, channel in places[first:]
            )
        )
    uem = tmp_path / "uem"
    uem.write_text("".join(f"{x} {n} 0 {9 + n}\n{x} {n} 14 31\n" for x, n in places))
    assert_as_md_eval(tmp_path / "ref", tmp_path / "hyp", collar, uem if has_uem else None)


@needs_sctk
@pytest.mark.parametrize("collar", [0, 0.25])
def test_real_meetings_score_as_in_md_eval(corpora, tmp_path, collar):
    meetings = {name: x["1"] for name, x in read_rttm(corpora / "real/meetings").items()}
    others = [*meetings.values()][::-1]
    (tmp_path / "ref").write_text("".join(map(rttm, meetings, meetings.values())))
    (tmp_path / "hyp").write_text("".join(map(rttm, meetings, others)))
    assert_as_md_eval(tmp_path / "ref", tmp_path / "hyp", collar)


@given(TURNS, TURNS)
def test_the_error_is_the_least_over_all_mappings_second_by_second(reference, hypothesis):
    def speaking(turns, second):
        return {speaker for start, end, speaker in turns if start <= second < end}

    seconds = [(speaking(reference, n), speaking(hypothesis, n)) for n in range(30)]
    least = min(
        sum(
            max(len(due), len(given)) - len(due & {order["abc".index(x)] for x in given})
            for due, given in seconds
        )
        for order in itertools.permutations("abc")
    )
    error = diarization_error({"r": reference}, {"r": hypothesis}, regions={"r": [(0, 30)]})
    assert error.missed + error.false_alarm + error.confusion == least
    assert error.speech == sum(len(due) for due, _ in seconds)


def test_the_command(score_command, score_json):
    files = {
        "ref": rttm("a", [(1, 6, "ann"), (5, 11, "bob")]) + rttm("b", [(0, 9, "cy")]),
        "run/results.rttm": rttm("a", [(0, 7, "1"), (7, 11, "2"), (8, 10, "3")], channel=0),
    }
    found = score_json(files, "ref", "run")
    times = [found[key] for key in ("speech", "missed", "false_alarm", "confusion", "outside")]
    assert (times, found["der"], found["missing"]) == ([20, 10, 2, 1, 1], 65, ["b"])
    status, output, _ = score_command({}, "ref", "run", "--fail-above", "60")
    assert status == 1 and output.startswith("diarization error  65.00%") and "--uem" in output
    assert score_json({}, "ref", "run", "--collar", "0.5")["speech"] == 15
    assert score_json({"none.rttm": ""}, "ref", "run", "none.rttm")["difference"] == 35


@pytest.mark.parametrize(
    "hypothesis, flags, message",
    [
        ("a hello\n", (), "hyp, line 1: not RTTM"),
        (rttm("a", [(2, 1, "x")]), (), "line 1: the duration is negative"),
        (rttm("a", [(1, 2, "x")]).replace("1.000", "soon"), (), "'soon' is not a time"),
        (rttm("z", [(1, 2, "x")]), (), "no id in common"),
        (rttm("a", [(n, n + 1, n) for n in range(1001)]), (), "over 1,000 speakers"),
        (rttm("a", [(1, 2, "x")]), ("--html", "x.html"), "--html needs words"),
    ],
    ids=range(6),
)
def test_bad_input(score_command, hypothesis, flags, message):
    files = {"ref": rttm("a", [(0, 1, "ann")]), "hyp": hypothesis}
    status, _, errors = score_command(files, "ref", "hyp", *flags)
    assert status == 2 and message in errors


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("abc")), min_size=1))
def test_words_go_by_the_best_mapping(pairs):
    sides = ([(pair[side], f"w{n}") for n, pair in enumerate(pairs)] for side in (0, 1))
    least = min(
        sum(due != order["abc".index(given)] for due, given in pairs)
        for order in itertools.permutations("abc")
    )
    error = speaker_error(*sides)
    assert (error.errors, error.words) == (least, len(pairs))


def test_only_paired_words_count():
    reference = [("D", "What brings you (uh) in?"), ("P", "Low back-pain.")]
    error = speaker_error(reference, [(0, "what rings you in low"), (1, "back pain now")])
    assert (error.errors, error.words) == (1, 7)
    with pytest.raises(InputError, match="no word has a speaker"):
        speaker_error(reference, [])


@pytest.mark.parametrize(
    "files",
    [
        {
            "ref": "a 1 ann 0.0 3.0 how are you\na 1 bob 3.0 5.0 quite well\n"
            "b 1 bob 0.0 1.0 yes\nb 1 ann 1.0 2.0 no\n"
        },
        {
            "ref/a.turns.tsv": "speaker\ttext\nD\tHow are\n\tyou?\nP\tQuite well.\n",
            "ref/b.turns.tsv": "Speaker;Text\nP;Yes.\nD;No.\n",
        },
    ],
)
def test_each_recording_of_a_run_has_its_own_mapping(score_command, score_json, result_line, files):
    run = result_line("a", "how are you quite well", "11222") + result_line("b", "yes no", "12")
    found = score_json({**files, "hyp": run, "plain": result_line("b", "yes no")}, "ref", "hyp")
    assert (found["errors"], found["speaker_error"]["errors"]) == (0, 1)
    assert "wrong speaker      14.29%  1 of 7" in score_command({}, "ref", "hyp")[1]
    assert score_json({}, "ref", "plain")["speaker_error"] is None


def test_the_speakers_of_a_call_go_to_their_channels(score_json, result_line):
    files = {
        "ref": "call A ann 0.0 6.0 good morning\ncall B bob 0.0 6.0 hello there\n",
        "hyp": result_line("call", "hello good there evening", "1212"),
    }
    found = score_json(files, "ref", "hyp")
    assert (found["errors"], found["substitutions"], found["speaker_error"]) == (1, 1, None)
