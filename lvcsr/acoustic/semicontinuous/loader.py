"""Loading a semi-continuous model."""

from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.gmm.loader import GmmLoader
from lvcsr.model.tuning import Tuning

if TYPE_CHECKING:
    from lvcsr.acoustic.interface import Acoustics


class SemiContinuousLoader(GmmLoader):
    def _load(self, tuning: Tuning, profile: str | Path | None) -> "Acoustics":
        from lvcsr.acoustic.semicontinuous.acoustics import SemiContinuousAcoustics
        from lvcsr.acoustic.semicontinuous.profile import ProfiledSemiContinuous

        if profile:
            return ProfiledSemiContinuous(self.folder, tuning, profile)
        return SemiContinuousAcoustics(self.folder, tuning)
