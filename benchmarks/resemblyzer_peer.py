"""Resemblyzer's embeddings of the recordings that a file lists, made as its README makes them.

python benchmarks/resemblyzer_peer.py LIST OUTPUT.npy
"""

import sys
import time
from pathlib import Path

import numpy as np
from resemblyzer import VoiceEncoder, preprocess_wav

from lvcsr.audio import read_audio

encoder = VoiceEncoder("cpu", verbose=False)
vectors, seconds = [], []
for path in Path(sys.argv[1]).read_text().splitlines():
    samples = read_audio(path)
    started = time.process_time()
    vectors.append(encoder.embed_utterance(preprocess_wav(samples)))
    seconds.append(time.process_time() - started)
np.save(sys.argv[2], vectors)
print(sum(seconds[1:]))  # the first call loads libraries
