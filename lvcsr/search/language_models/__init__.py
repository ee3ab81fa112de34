"""Language models as networks for the two passes: n-grams, hotwords and the phone loop."""
