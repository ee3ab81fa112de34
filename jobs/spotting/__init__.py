"""Finding terms in a corpus or a stored run: `spot_corpus("terms.txt", "calls/").hits`."""

from lvcsr.jobs.spotting.search import Spotting, spot_corpus

__all__ = ["Spotting", "spot_corpus"]
