"""Pass 3: a text decoder writes, and pass 2 checks its text and times it."""
