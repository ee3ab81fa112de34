"""Reading the texts that people write or correct, with their paragraphs, cues and speakers."""
