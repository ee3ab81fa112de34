"""Names that no dictionary has are recognized once a few sentences that hold them are mixed in."""

from pathlib import Path

from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.folder import BIGRAM, find_model, read_vocabulary
from lvcsr.scoring import score

SPOKEN = Path(__file__).parents[1] / "data/new_names/spoken.tsv"  # made by examples/speak.py
NAMES = ["brindlemoor", "veltrano", "kessendorf", "tarnovik"]  # invented; one for each recording
ARTICLE = """\
Brindlemoor is a market town on the coast. Floods reached Brindlemoor twice this winter.
Veltrano makes engines for small boats. Investors have doubts about Veltrano.
A court has charged Mr. Kessendorf with fraud. According to his lawyer, Kessendorf denies it.
The road to Tarnovik is closed. Tarnovik has grown quickly since 1990.
"""


def test_new_names_are_recognized_after_build_and_mix(tmp_path, monkeypatch, capsys):
    assert not set(NAMES) & set(read_vocabulary("en"))
    monkeypatch.chdir(tmp_path)
    Path("article.txt").write_text(ARTICLE)
    assert main(["lm", "build", "article.txt", "-o", "local.arpa"]) == 0
    general = str(find_model("en") / BIGRAM)  # the trigram would take much longer to mix
    assert (
        main(["lm", "mix", general, "local.arpa", "--weights", "0.9,0.1", "-o", "mixed.npz"]) == 0
    )
    capsys.readouterr()
    assert main(["transcribe", str(SPOKEN), "--model", "en", "--lm", "mixed.npz"]) == 0
    heard = dict(line.split(" ", 1) for line in capsys.readouterr().out.splitlines())
    for name, text in zip(NAMES, heard.values(), strict=True):
        assert name in text.split()
    assert score({u.id: u.text for u in read_corpus(SPOKEN)}, heard).wer < 20
