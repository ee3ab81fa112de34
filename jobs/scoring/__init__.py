"""Scoring of files: `score_files(reference, hypothesis)`, and the reports of `lvcsr score`."""

from lvcsr.jobs.scoring.files import score_files

__all__ = ["score_files"]
