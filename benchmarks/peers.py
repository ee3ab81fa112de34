"""Other recognizers, each run as its own documentation says: `peers.py NAME CORPUS TEXT`."""

import sys
from collections.abc import Callable
from pathlib import Path

import neural_peers
import numpy as np

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus

Peer = Callable[[np.ndarray], str]  # from samples at 16 kHz to words


def pocketsphinx(**settings: object) -> Peer:
    from pocketsphinx import Decoder

    decoder = Decoder(loglevel="FATAL", **settings)

    def recognize(samples: np.ndarray) -> str:
        decoder.start_utt()
        decoder.process_raw((samples.clip(-1, 1) * 32767).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return recognize


PEERS: dict[str, Callable[[], Peer]] = {"pocketsphinx": pocketsphinx, **neural_peers.PEERS}

if __name__ == "__main__":
    name, corpus, text = sys.argv[1:]
    peer = PEERS[name]()
    lines = [f"{each.id} {peer(read_audio(each.audio))}\n" for each in read_corpus(corpus)]
    Path(text).write_text("".join(lines))
