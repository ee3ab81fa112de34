"""Pass 3: the written text, from Whisper's decoder under the guard of pass 2."""
