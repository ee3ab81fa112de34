"""Letter-to-sound (G2P) by a joint-sequence model: an n-gram over letters with their phones."""
