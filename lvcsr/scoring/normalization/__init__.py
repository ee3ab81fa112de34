"""What counts as the same word."""

from lvcsr.scoring.normalization.modes import Normalization

__all__ = ["Normalization"]
