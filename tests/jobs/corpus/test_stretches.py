"""Columns of times and channels are used, or a message says that they were not."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stretches")
    for name, seconds in ("a", 10), ("b", 2):
        soundfile.write(folder / f"{name}.wav", np.zeros((8000 * seconds, 2)), 8000)

    def read(*lines):
        (folder / "m.csv").write_text("\n".join(lines))
        return read_corpus(folder / "m.csv")

    return read


def times(utterances):
    return [(each.start, each.end) for each in utterances]


@pytest.mark.parametrize(
    "table",
    [
        "audio,offset,end a.wav,0,4.5 a.wav,4.5,9.5",
        "audio,start,duration a.wav,0,4.5 a.wav,4.5,5",
        "audio,offset,duration a.wav,,4.5 a.wav,4.5,5",
        "audio,onset,offset a.wav,0,4.5 a.wav,4.5,9.5",
        "audio,startTime,endTime a.wav,0s,4.5s a.wav,00:00:04.500,0:09.5",
        "audio,Begin(s),Stop[sec] a.wav,0,4.5 a.wav,4.5,9.5",
        'audio,start_ms,duration_ms a.wav,0,"4,500" a.wav,4500,5000',
        "audio,start_sample,end_sample a.wav,0,36000 a.wav,36000,76000",
        "wav,duration,start,stop a.wav,10,0,36000 a.wav,10,36000,76000",
        "wav,start,stop a.wav,0,4.5 a.wav,4.5,9.5",
        '{"audio":"a.wav","duration":4.5} {"audio":"a.wav","offset":4.5,"duration":5}',
    ],
)
def test_every_way_to_write_the_same_stretches(read, table, caplog):
    assert times(read(*table.split())) == [(0, 4.5), (4.5, 9.5)]
    assert not caplog.text


@given(start=st.integers(0, 5000), length=st.integers(1, 4000))
def test_units_agree(read, start, length):
    expected = [pytest.approx((start / 1000, (start + length) / 1000))]
    for header, cells in {
        "start,end": (start / 1000, (start + length) / 1000),
        "start (ms),length (ms)": (start, length),
        "start_sample,stop_sample": (8 * start, 8 * (start + length)),
    }.items():
        assert times(read(f"audio,{header}", "a.wav,{},{}".format(*cells))) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("audio,duration a.wav,4", "`duration` is not used"),
        ("audio,start_frame,t1 a.wav,4,9", "not used: `start_frame`, `t1`"),
        ("audio,start_time a.wav,2024-03-01T10:00", "not used: `start_time`"),
        ("audio,channel a.wav,BBC", "not used: `channel`"),
        ("audio,begin_time,end_time a.wav,20,30 b.wav,31,33", "already cut"),
    ],
)
def test_a_column_that_is_not_used_is_named(read, table, message, caplog):
    assert all(each.is_whole for each in read(*table.split()))
    assert message in caplog.text


def test_times_far_past_the_end_suggest_another_unit(read, caplog):
    assert times(read("audio,start,end", "a.wav,0,4500")) == [(0, 4500)]
    assert "`end_ms`" in caplog.text


@pytest.mark.parametrize("sides", ["1 2", "A B", "left Right", "0 1", "1.0 2.0"])
def test_every_way_to_name_two_channels(read, sides):
    rows = read("audio,Channel", *(f"a.wav,{side}" for side in sides.split()), "b.wav,")
    assert [(u.id, u.channel) for u in rows] == [("a-ch1", 1), ("a-ch2", 2), ("b", None)]


def test_one_wrong_channel_is_refused(read):
    with pytest.raises(InputError, match="line 3: 'two' is not a channel"):
        read("audio,channel", "a.wav,1", "a.wav,two")
