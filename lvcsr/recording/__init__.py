"""The one way from a recording to its transcript: segmenting, grouping and joining."""
