"""Dictionaries, letter-to-sound and phonological rules."""
