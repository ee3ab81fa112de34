"""Who spoke: embeddings of words, their clustering into speakers, and voices that are known."""

# Books, journals and results hold embeddings under these names. Other weights must get another.
SPEAKER_MODEL = "speakers-2"
FIRST_SPEAKER_MODEL = "speakers-whisper-base-1"  # version 0.2's, which is a part of it
