"""Forced alignment of a known text with a recording, where the two need not agree everywhere."""
