"""Deriving semi-continuous densities from the alignments of a continuous model."""
