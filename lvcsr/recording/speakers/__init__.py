"""Who spoke: embeddings of words, their clustering into speakers, and voices that are known."""

# Books and journals hold embeddings under this name. Other weights must get another.
SPEAKER_MODEL = "speakers-whisper-base-1"
