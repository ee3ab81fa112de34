"""Acoustic models: how units become states, and how states score frames."""
