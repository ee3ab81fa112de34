"""Keyword spotting: `Spotter.load("terms.txt").search(transcript)`.

Start reading at `Spotter.search_all` in `spotter.py`.
"""

from lvcsr.spotting.hits import Hit
from lvcsr.spotting.spotter import Spotter

__all__ = ["Hit", "Spotter"]
