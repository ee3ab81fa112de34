"""Loading a model of Gaussian mixtures."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.loader import Loader
from lvcsr.model.tuning import Tuning

if TYPE_CHECKING:
    from lvcsr.acoustic.interface import Acoustics

logger = logging.getLogger(__name__)


class GmmLoader(Loader):
    def acoustics(
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "Acoustics":
        if device != "cpu":
            logger.warning(
                "--device %s is for neural models: %s runs on the CPU", device, self.model
            )
        return self._load(tuning, profile)

    def _load(self, tuning: Tuning, profile: str | Path | None) -> "Acoustics":
        from lvcsr.acoustic.gmm.acoustics import GmmAcoustics
        from lvcsr.acoustic.gmm.profile import ProfiledAcoustics

        if profile:
            return ProfiledAcoustics(self.folder, tuning, profile)
        return GmmAcoustics(self.folder, tuning)
