"""Counting, smoothing, mixing and pruning n-gram models."""
