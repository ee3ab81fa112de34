"""Gaussian mixtures on cepstra, with an optional DNN, and their adaptation to speakers."""
