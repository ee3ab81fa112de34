"""Lone utterances are stepped together by the decoder, and get what they would get alone."""

import json
from pathlib import Path

from lvcsr import Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.output.results import success
from lvcsr.writing.third_pass import ThirdPass

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_a_run_writes_lone_utterances_at_once_and_as_it_would_alone(encoder, tmp_path, monkeypatch):
    recordings = [EXAMPLES / f"{name}.flac" for name in ("female-1", "male-2", "male-5")]
    (tmp_path / "cut.flac").write_bytes(recordings[0].read_bytes()[:100])
    write, sizes = ThirdPass.write, []

    def counted(third_pass, transcripts, *arguments):
        sizes.append(len(transcripts))
        return write(third_pass, transcripts, *arguments)

    monkeypatch.setattr(ThirdPass, "write", counted)
    inputs = [*recordings, tmp_path / "cut.flac"]
    settings = {"model": "en-base", "options": Options(passes=3)}
    assert transcribe_corpus(inputs, tmp_path / "run", **settings).failed == 1
    assert max(sizes) == 3

    recognizer = Recognizer.load(**settings)
    lines = (tmp_path / "run/results.jsonl").read_text().splitlines()
    for recording, record in zip(recordings, map(json.loads, lines), strict=False):
        [alone] = recognizer.transcribe_group([read_audio(recording)], consecutive=True)
        assert record == success(recording.stem, alone).record | {"audio": str(recording)}
