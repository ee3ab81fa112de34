"""The weights and beams of one search. All are in natural-log units of acoustic score."""

from typing import NamedTuple


class SearchSettings(NamedTuple):
    lm_weight: float = 1.0
    word_penalty: float = 0.0
    silence_penalty: float = 0.0
    # Wider beams and higher caps are slower and make fewer search errors.
    beam: float = 1e9  # below the frame's best path
    word_beam: float = 1e9  # below the frame's best word end
    lattice_beam: float = 0.0  # below the best whole path
    max_tokens: float = 1e9
    max_word_ends: float = 1e9
    look_ahead_weight: float = 0.0  # higher is quicker: it trusts the acoustic look-ahead more
