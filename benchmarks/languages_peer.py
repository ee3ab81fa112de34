"""faster-whisper's text and language: `languages_peer.py MODEL LANGUAGE CORPUS RESULTS`.

It is told the language and decodes greedily, which is its cheapest setting, and it gets our prompt
for the script. The language that it would have found is read from the same encoder output, and
that time is not counted.
"""

import json
import sys
import time
from pathlib import Path

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.languages import SCRIPT_PROMPTS


def main() -> None:
    folder, language, corpus, results = sys.argv[1:]
    sys.modules["torch"] = sys.modules["transformers"] = None  # imported if found, and not needed
    from faster_whisper import WhisperModel

    class Remembering(WhisperModel):
        def encode(self, features):
            encoded.append(super().encode(features))
            return encoded[-1]

    model = Remembering(folder, device="cpu", compute_type="int8", cpu_threads=1)
    records, uncounted = [], 0.0
    for utterance in read_corpus(corpus):
        encoded, samples = [], read_audio(utterance.audio)
        segments, _ = model.transcribe(
            samples,
            language=language,
            beam_size=1,
            initial_prompt=SCRIPT_PROMPTS.get(language),
            without_timestamps=len(samples) <= 30 * SAMPLE_RATE,
        )
        text = "".join(segment.text for segment in segments).strip()
        started = time.process_time()
        found = model.model.detect_language(encoded[0])[0][0][0].strip("<|>")
        uncounted += time.process_time() - started
        records.append({"id": utterance.id, "written": text, "language": found})
    cpu_seconds = time.process_time() - uncounted
    Path(results).write_text(json.dumps({"records": records, "cpu_seconds": cpu_seconds}))


if __name__ == "__main__":
    main()
