"""Run folders, bundles, tasks and progress, without a recognizer."""

import io
import json
import shutil
import sys
import zlib

import pytest
import soundfile

from lvcsr import InputError, Transcript
from lvcsr.audio import read_audio
from lvcsr.jobs import progress
from lvcsr.jobs.cluster import shipping
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.run.bundles import pack
from lvcsr.jobs.run.folder import open_run_folder
from lvcsr.jobs.run.groups import Piece
from lvcsr.jobs.run.journal import Journal
from lvcsr.jobs.run.tasks import Decode


def test_a_journal_cut_anywhere_keeps_its_whole_lines(tmp_path):
    path, values = tmp_path / "journal", {"a": [1, "é\n"], "b": {"x": 2}, "c": [3]}
    journal = Journal(path)
    for key, value in values.items():
        journal.put(key, value)
    journal.close()
    content = path.read_bytes()
    for size in range(len(content) + 1):
        path.write_bytes(content[:size])
        journal = Journal(path)
        journal.put("d", [4])
        journal.close()
        journal = Journal(path)
        kept = {key: journal.get(key) for key in "abcd" if journal.get(key)}
        journal.close()
        assert kept == dict(list(values.items())[: content[:size].count(b"\n")], d=[4])


def test_a_folder_with_a_text_of_its_own_is_left_alone(tmp_path):
    (tmp_path / "text").write_text("a Kaldi folder's reference")
    with pytest.raises(InputError, match="would be overwritten"), open_run_folder(tmp_path, {}):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["text"]


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (json.dumps({"format_version": 2}), "format version 2"),
        ("[", "damaged"),
        (None, "lm is another file"),
    ],
)
def test_a_folder_of_other_work_is_refused(tmp_path, description, message):
    with open_run_folder(tmp_path, {"lm": "sha256:1"}) as history:
        history.journal.put("group-1", [])
    if description:
        (tmp_path / ".lvcsr/run.json").write_text(description)
    with pytest.raises(InputError, match=message), open_run_folder(tmp_path, {"lm": "sha256:2"}):
        pass


def test_a_bundle_keeps_its_imports_in_place(tmp_path, monkeypatch):
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(shipping, "_CHUNK_BYTES", 4)
    files = {"main.gram": "import it", "com/names.gram": "eight by", "com/empty.gram": ""}
    (tmp_path / "client/com").mkdir(parents=True)
    for name, content in files.items():
        (tmp_path / "client" / name).write_text(content)
    bundle = pack(tmp_path / "client/main.gram", (tmp_path / "client/com").iterdir())

    class Elsewhere:
        def run(self, function, *arguments, workers):
            (tmp_path / "client").rename(tmp_path / "hidden")
            answer = function(*arguments)
            (tmp_path / "hidden").rename(tmp_path / "client")
            return dict.fromkeys(workers, answer)

    shipping.send(Elsewhere(), "worker", bundle)
    shutil.rmtree(tmp_path / "client")
    assert {name: (bundle.locate().parent / name).read_text() for name in files} == files


class Checksums:
    """Answers with a checksum of the samples and the size of the group. Fails on short audio."""

    def transcribe_group(self, arrays, consecutive):
        if min(map(len, arrays)) < 8000:
            raise MemoryError("too short")
        return [Transcript(text=f"{zlib.crc32(array)} of {len(arrays)}") for array in arrays]


def test_sent_audio_is_exact_and_a_fault_spoils_one_piece_only(corpus):
    plain, resampled = corpus.with_name("male-1.flac"), corpus.with_name("fast.wav")
    soundfile.write(resampled, read_audio(plain), 22050)
    stretches = (plain, 0.0, 1.0), (plain, 1.0, 1.2), (plain, 99.0, 100.0), (resampled, 0.0, 1.0)
    task = Decode([tuple(Piece(0, "id", path, (), a, b) for path, a, b in stretches)], None)
    sent = task.with_audio_read()
    assert sent.bytes_carried() == 2 * 19200 + 4 * 16000
    [results], [far] = task.run(Checksums()), sent.run(Checksums())
    assert [result.record for result in results] == [result.record for result in far]
    assert results[0].record["text"] == f"{zlib.crc32(read_audio(plain, end=1.0))} of 2"
    assert "MemoryError" in results[1].error and "no audio at 99 s" in results[2].error


def test_the_cluster_map_keeps_order_and_reads_little_ahead():
    items = iter(range(40))
    with cluster_map(2) as spread:
        results = spread(hex, items)
        assert next(results) == "0x0"
        assert items.__length_hint__() >= 35
        assert list(results) == list(map(hex, range(1, 40)))


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_counts_only_this_runs_audio_in_its_speed(monkeypatch, is_terminal):
    stream, now = io.StringIO(), [0.0]
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with progress.Progress("transcribing", unit="audio") as bar:
        bar.restart(done=3600, total=3 * 3600)
        now[0] = 120.0
        bar.advance(3600, failures=2)
    assert "2.00 of 3.00 h, 30.0x real time, 0:02:00 left, 2 failed" in stream.getvalue()
    assert ("\r" in stream.getvalue()) == is_terminal
