"""Write a weighted mean of a head and of one that was trained on from it.

    python recipes/average_heads.py EARLIER.npz LATER.npz OUTPUT.npz

A head that goes on with a small part of its speech forgets some of the rest. The mean keeps most
of what it gained, and less is forgotten.
"""

import sys
from pathlib import Path

from lvcsr.acoustic.encoder.head import Head, load_head, save_head

LATER_SHARE = 0.6


def main(earlier: Path, later: Path, output: Path) -> None:
    before, (after, topology, transitions) = load_head(earlier)[0].weights, load_head(later)
    # The identifier of gender is solved for apart from the network, so it is not averaged.
    mean = {
        name: (1 - LATER_SHARE) * array + LATER_SHARE * after.weights[name]
        for name, array in before.items()
        if name != "identifier"
    }
    save_head(Head({**before, **mean}), topology, transitions, output)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
