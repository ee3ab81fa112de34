"""Estimating acoustic models from recordings and their text."""
