"""The word verifier: a small network that checks the words which a search has aligned."""
