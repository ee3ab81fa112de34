"""Making a better model from corrected transcripts and a user's documents. Start at learner.py."""
