"""Training a head on a pretrained encoder. Start at `run.py`."""
