"""Finding a known text in a recording, where the two need not agree everywhere."""
