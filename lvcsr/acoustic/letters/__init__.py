"""A head over romanized letters, which serves any language."""
