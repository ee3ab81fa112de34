"""The one beam search, and the networks that it runs on."""
