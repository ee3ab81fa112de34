"""Word error: `score(references, hypotheses).wer`."""

from lvcsr.scoring.report import Report, score

__all__ = ["Report", "score"]
