"""Groups, batches, and the search for a recording that kills workers."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from lvcsr.jobs import stages
from lvcsr.jobs.cluster.runners import CRASHED
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.run.groups import Piece, make_batches, make_groups, seconds_of
from lvcsr.jobs.run.tasks import Segment, Segmentation
from lvcsr.recording.grouping import GROUP_SECONDS
from lvcsr.utterance import Utterance

CORPORA = st.lists(st.tuples(st.sampled_from(["", "a", "b"]), st.floats(0, 36)), max_size=80)


def grouped(rows):
    """The groups of (number, (speaker, seconds)) rows."""
    utterances = [Utterance(f"{n:03}", Path(f"{n}.wav"), speaker) for n, (speaker, _) in rows]
    pieces = [
        [Piece(row, utterance.id, utterance.audio, (), 0.0, None, rows[row][1][1])]
        for row, utterance in enumerate(utterances)
    ]
    return make_groups(utterances, pieces)


def ids(groups):
    return sorted([piece.id for piece in group] for group in groups)


@given(CORPORA, st.randoms())
def test_groups_depend_only_on_the_set_of_inputs(corpus, random):
    rows = list(enumerate(corpus))
    groups = grouped(rows)
    assert ids(groups) == ids(grouped(random.sample(rows, len(rows))))
    assert sorted(piece.row for group in groups for piece in group) == list(range(len(rows)))
    for group in groups:
        [speaker] = {corpus[piece.row][0] for piece in group}
        assert speaker or len(group) == 1
        assert seconds_of([group]) <= GROUP_SECONDS
        assert [piece.id for piece in group] == sorted(piece.id for piece in group)


def test_a_speaker_is_divided_evenly():
    groups = grouped(list(enumerate([("a", 10.0)] * 32)))
    assert [seconds_of([group]) for group in groups] == [160, 160]


@given(CORPORA, st.integers(1, 8))
def test_batches_hold_every_group_longest_first(corpus, workers):
    groups = grouped(list(enumerate(corpus)))
    batches = list(make_batches(groups, workers))
    in_turn = [group for batch in batches for group in batch]
    assert ids(in_turn) == ids(groups)
    lengths = [seconds_of([group]) for group in in_turn]
    assert lengths == sorted(lengths, reverse=True)
    assert all(seconds_of(batch) <= GROUP_SECONDS + 1e-6 for batch in batches)


class FragileRunner:
    """Fatal pieces crash their own task and, as on a real worker, the one queued behind it."""

    capacity = 1

    def __init__(self, fatal):
        self.fatal = fatal

    def run(self, tasks, alone=False):
        follows_crash = False
        for task in tasks:
            is_fatal = any(piece.row in self.fatal for piece in task.pieces_to_read())
            if is_fatal or (follows_crash and not alone):
                yield task, CRASHED
            elif isinstance(task, Segment):
                yield task, [Segmentation(1.0) for _ in task.pieces]
            else:
                yield task, [[Result({"with": ids([g])[0]}) for _ in g] for g in task.groups]
            follows_crash = is_fatal


@given(CORPORA, st.sets(st.integers(0, 20)))
def test_only_fatal_pieces_fail_and_the_rest_of_a_group_stays_together(corpus, fatal):
    groups = grouped(list(enumerate(corpus)))
    done = list(stages.decode(FragileRunner(fatal), groups, None, in_order=False))
    assert ids(group for group, _ in done) == ids(groups)
    for group, results in done:
        rest = [piece.id for piece in group if piece.row not in fatal]
        for piece, result in zip(group, results, strict=True):
            assert "killed" in result.error if piece.row in fatal else result.record["with"] == rest
    pieces = [piece for group in groups for piece in group]
    segmentations = list(stages.segment(FragileRunner(fatal), pieces, None))
    assert sorted(piece for piece, _ in segmentations) == sorted(pieces)
    assert all(
        bool(segmentation.error) == (piece.row in fatal) for piece, segmentation in segmentations
    )
