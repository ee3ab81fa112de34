import json

import pytest

from lvcsr.jobs.cli import main


@pytest.fixture
def score_command(tmp_path, monkeypatch, capsys):
    """Write files by name, run `lvcsr score`, and return the status and both outputs."""
    monkeypatch.chdir(tmp_path)

    def run(files, *arguments):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return main(["score", *arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def score_json(score_command):
    def run(files, *arguments):
        status, output, errors = score_command(files, *arguments, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run


@pytest.fixture
def result_line():
    """A line of results.jsonl, with a word each second, and maybe a speaker for each word."""

    def line(name, text, speakers=""):
        words = [
            {"word": word, "start": n, "end": n + 1, "confidence": 0.9}
            | ({"speaker": speakers[n]} if speakers else {})
            for n, word in enumerate(text.split())
        ]
        return json.dumps({"id": name, "text": text, "words": words}) + "\n"

    return line
