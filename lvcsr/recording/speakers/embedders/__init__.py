"""The speaker models, which turn samples into `VoiceFrames`. Their vectors stand side by side."""

NETWORK = slice(0, 192)
DISCRIMINANTS = slice(192, 320)
RESEMBLYZER = slice(320, 448)  # only where it was asked for
VOICE = slice(0, 320)  # what a book keeps of a person
PARTS = (NETWORK, DISCRIMINANTS, RESEMBLYZER)
