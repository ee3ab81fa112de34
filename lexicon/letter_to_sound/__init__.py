"""Letter-to-sound by a joint-sequence model: an n-gram over letters paired with their phones."""
