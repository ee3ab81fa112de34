"""Training Gaussian mixtures, from a flat start to speaker-adaptive models."""
