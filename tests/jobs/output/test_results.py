import json

from lvcsr.jobs.output.results import Result, join_results, success
from lvcsr.options import Options
from lvcsr.transcript import Transcript, Word


def test_a_word_s_speaker_is_stored_only_when_it_has_one():
    words = (Word("yes", 0, 1, 0.5, "Ann"), Word("no", 1, 2, 0.5))
    piece = success("a", Transcript(text="yes no", words=words, written="", written_words=words))
    assert ["speaker" in word for word in piece.record["words"]] == [True, False]
    whole = join_results("a", [(0.0, Result(*json.loads(json.dumps(piece))))], [], Options())
    assert whole.words() == whole.written_words() == list(words)
