"""Whisper: its checkpoints, its encoder on audio that is not padded, and its decoder."""
