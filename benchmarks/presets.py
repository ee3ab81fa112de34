"""How far each preset is from a search with no errors, and what the other errors come from.

    python benchmarks/presets.py $CORPORA/dev.tsv

The widest search is `accurate` with its beams a quarter wider. Search errors are those that it
mends. An unbroken run of errors that holds an unknown word is put down to that word.
"""

import argparse

from sweep import parse
from trials import trial

from lvcsr import Options
from lvcsr.model.folder import open_model, read_vocabulary
from lvcsr.options import PRESETS
from lvcsr.scoring import score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    corpus = parser.parse_args().corpus
    tried = {name: trial(corpus, options=Options(preset=name)) for name in PRESETS}
    wider = parse("beams=1.25", open_model("en").presets["accurate"])
    tried["widest"] = trial(corpus, options=Options(preset="accurate"), **wider)
    print("| Search | Word error | Against `accurate` | CPU / audio |\n|---|---|---|---|")
    for name, each in tried.items():
        change = each.against(tried["accurate"])
        print(f"| {name} | {each.report.wer:.2f}% | {change} | {each.real_time:.4f} |")
    default, widest = tried["balanced"].report, tried["widest"]
    known = read_vocabulary("en")
    report = score(widest.report.references, widest.transcripts, normalize="case", vocabulary=known)
    search, unknown = default.errors - report.errors, report.oov.nearby_errors
    print(f"\nThe default's {default.errors} errors in {default.words} words: search {search},")
    print(f"unknown words {unknown}, models {default.errors - search - unknown}.")
    print(f"{report.oov.rate:.2f}% of the words are unknown.")


if __name__ == "__main__":
    main()
