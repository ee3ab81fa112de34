"""`lvcsr train --encoder`: a head on a pretrained encoder. `train.py` declares the flags."""

import argparse
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.cluster.sizing import usable_cores
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.flags import permissions
from lvcsr.jobs.progress import Progress
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.training.encoder.run import HeadRun


def train_on_encoder(arguments: argparse.Namespace, folder: Path, **checked: Any) -> int:
    """`checked` holds the fields of `HeadRun` that every kind of training has."""
    if not find_spec("torch"):
        raise InputError(
            'training a head needs torch. Install it with `pip install ".[neural]"` '
            "in lvcsr's source folder."
        )
    allowed = permissions(arguments)
    corpora = [read_corpus(each, **allowed) for each in arguments.corpora]
    tuning = read_corpus(arguments.tune, **allowed) if arguments.tune else []
    name = arguments.encoder
    checkpoint = open_checkpoint(name)
    _ = checkpoint.config, checkpoint.digest  # checked and worked out once, not on each worker
    import torch

    torch.set_num_threads(min(arguments.workers or usable_cores(), usable_cores()))
    with (
        cluster_map(arguments.workers, arguments.scheduler) as map,
        Progress("training", unit="tasks") as progress,
    ):
        error, unread = HeadRun(
            folder=folder,
            encoder_name=os.path.abspath(name) if os.path.isdir(name) else name,
            checkpoint=checkpoint,
            lm=arguments.lm,
            bigram=arguments.bigram,
            map=map,
            advance=progress.advance,
            **checked,
        ).execute(corpora, tuning)
    if error is not None:
        where = "the tuning corpus" if tuning else "speech that was not trained on"
        print(f"word error {error:.2f}% on {where}")
    return 1 if unread else 0
