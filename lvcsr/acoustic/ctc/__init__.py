"""Hugging Face CTC networks as acoustic models. Importing this package does not import torch."""
