"""Word error: `score(references, hypotheses).wer`, and `compare` for two such reports."""

from lvcsr.scoring.comparison import Comparison, compare
from lvcsr.scoring.report import Report
from lvcsr.scoring.scorer import score

__all__ = ["Comparison", "Report", "compare", "score"]
