"""Making a speaker's profile for whichever kind of model an aligner has."""

from collections.abc import Sequence
from pathlib import Path

from lvcsr.acoustic.gmm.profile import save_profile
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import Spoken
from lvcsr.model.folder import ModelFolder
from lvcsr.training.encoder.enrolment import enrol_head
from lvcsr.training.gmm.enrolment import enrol
from lvcsr.training.gmm.semicontinuous.enrolment import enrol_semicontinuous
from lvcsr.training.recipe import SEMI_CONTINUOUS


def write_profile(
    aligner: Aligner, folder: ModelFolder, passages: Sequence[Spoken], path: Path
) -> None:
    """Raises `InputError` if too little of the speech fits its text."""
    if folder.kind == SEMI_CONTINUOUS:
        enrol_semicontinuous(aligner, passages).save(path)
    elif folder.encoder:
        enrol_head(aligner, passages).save(path)
    else:
        save_profile(enrol(aligner, passages), path)
