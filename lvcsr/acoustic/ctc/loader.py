"""Loading a Hugging Face CTC model. Only `load_network` imports torch."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.ctc.files import find_files
from lvcsr.acoustic.loader import Loader
from lvcsr.errors import InputError
from lvcsr.model.folder import open_model
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options

if TYPE_CHECKING:
    from lvcsr.acoustic.ctc.acoustics import Network
    from lvcsr.acoustic.interface import Acoustics


# Tuned for facebook/wav2vec2-base-960h and the bundled English language model, with which the
# search makes as few errors as pyctcdecode. `calibration` is a logistic fit on LibriSpeech's and
# Common Voice's tuning sets.
_BALANCED = Tuning(
    lm_weight=0.75,
    word_penalty=0.5,
    phone_penalty=0.0,
    grammar_penalty=0.0,
    rejection_threshold=1.5,
    beam=25.0,
    word_beam=15.0,
    lattice_beam=12.0,
    max_tokens=2000,
    max_word_ends=50,
    look_ahead_weight=1.0,
    second_beam=30.0,
    calibration=(0.402, 0.172, 0.194, 0.036, 0.201, -0.373, 0.258, 0.163, -0.021),
)
PRESETS = {
    "fast": replace(_BALANCED, beam=18.0, word_beam=10.0, lattice_beam=8.0, max_tokens=500),
    "balanced": _BALANCED,
    "accurate": replace(_BALANCED, beam=35.0, word_beam=20.0, second_beam=40.0, max_tokens=8000),
}


class CtcLoader(Loader):
    """It borrows the bundled English language model, with weights and beams that suit CTC."""

    takes_profiles = False

    def __init__(self, model: str | Path) -> None:
        super().__init__(model, replace(open_model("en"), presets=PRESETS, fillers=()))

    def supported(self, options: Options) -> Options:
        return replace(super().supported(options), gender="none", adapt=False)

    def acoustics(
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "Acoustics":
        from lvcsr.acoustic.ctc.acoustics import CtcAcoustics

        if profile:
            raise InputError("a neural model is not adapted to speakers. Leave out --profile.")
        return CtcAcoustics(load_network(self.model, device), tuning)


def load_network(model: str | Path, device: str) -> "Network":
    folder = find_files(model)
    from lvcsr.acoustic.ctc.network import TorchNetwork

    return TorchNetwork(folder, str(model), device)
