"""Segments, cues and file formats, made from timed words. Nothing here knows of run folders."""
