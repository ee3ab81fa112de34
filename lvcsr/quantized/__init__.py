"""The layers of a neural network in 8-bit arithmetic, compiled for the processor at hand.

Every row of an input is rounded on its own, so its result is the same in any batch.
"""
