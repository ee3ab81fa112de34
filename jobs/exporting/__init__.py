"""Training sets out of a finished run: clips of one speaker, in other toolkits' layouts."""
