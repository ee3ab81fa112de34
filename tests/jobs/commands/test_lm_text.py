import gzip
import os
import subprocess
import sys

from lvcsr.jobs.cli import main


def test_standard_input_to_standard_output_in_any_locale():
    run = subprocess.run(
        [sys.executable, "-m", "lvcsr", "lm", "normalize", "--language", "fr"],
        input=gzip.compress("L'été a 3 mois.Il pleut.".encode("utf-16")),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert run.stdout.decode() == "l' été a trois mois\nil pleut\n"


def test_workers_give_what_one_process_gives(tmp_path, monkeypatch):
    monkeypatch.setattr("lvcsr.lm.reading.corpus._BLOCK", 2000)
    text = tmp_path / "text.txt"
    text.write_text("".join(f"Mr. Day paid ${number}.\n" for number in range(1000)))
    for workers in "12":
        arguments = [str(text), "-o", str(tmp_path / workers), "--workers", workers]
        assert main(["lm", "normalize", *arguments]) == 0
    lines = (tmp_path / "2").read_text().splitlines()
    assert lines == (tmp_path / "1").read_text().splitlines()
    assert (len(lines), lines[21]) == (1000, "mister day paid twenty one dollars")


def test_a_bad_file_leaves_the_old_output(tmp_path, capsys):
    text, output = tmp_path / "text.jsonl", tmp_path / "out.txt"
    text.write_text('{"text": "One."}\n{oops}\n')
    output.write_text("old\n")
    assert main(["lm", "normalize", str(text), "-o", str(output)]) == 2
    assert "text.jsonl, line 2" in capsys.readouterr().err
    assert output.read_text() == "old\n"
