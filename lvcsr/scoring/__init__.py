"""Word error: `score(references, hypotheses).wer`, and `compare` for two such reports.

Who spoke: `diarization_error` for turns in time, and `speaker_error` for words.
"""

from lvcsr.scoring.comparison import Comparison, compare
from lvcsr.scoring.report import Report
from lvcsr.scoring.scorer import score, speaker_error
from lvcsr.scoring.speakers.diarization import diarization_error

__all__ = ["Comparison", "Report", "compare", "diarization_error", "score", "speaker_error"]
