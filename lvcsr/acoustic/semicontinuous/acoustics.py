"""A semi-continuous HMM as an acoustic model of the search.

Its `acoustic.npz` is a continuous model with one Gaussian for each state and a small phone loop.
The loop tells the gender. The Gaussians are the target of a speaker's transform: a frame's best
codewords lie near it whoever speaks, so they would hardly move it. The codebooks do the scoring.
"""

from dataclasses import dataclass

from lvcsr.acoustic.gmm.acoustics import GmmAcoustics, GmmDecodable
from lvcsr.acoustic.gmm.model import ADAPTED, LOOP, PLAIN
from lvcsr.acoustic.look_ahead import with_look_ahead
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.semicontinuous.codebooks import BOUNDS
from lvcsr.acoustic.semicontinuous.densities import CODEBOOKS, Densities, load_densities
from lvcsr.errors import ModelError
from lvcsr.model.folder import ModelFolder
from lvcsr.model.tuning import Tuning


@dataclass(frozen=True)
class SemiContinuousDecodable(GmmDecodable):
    acoustics: "SemiContinuousAcoustics"

    def aligner(self) -> Scorer:
        densities = self.acoustics.densities(self.gender, self.adapted)
        return densities.scorer(self.features, self.acoustics.tuning.mixture_weight)

    def scorer(self, second_pass: bool = False) -> Scorer:
        scorer = self.aligner()
        return scorer if second_pass else with_look_ahead(scorer, self.acoustics.graph)


class SemiContinuousAcoustics(GmmAcoustics):
    """An `interface.Acoustics`."""

    decodable_type = SemiContinuousDecodable

    def __init__(self, folder: ModelFolder, tuning: Tuning) -> None:
        super().__init__(folder, tuning)
        if len(self.front_end.projection) != BOUNDS[-1]:
            raise ModelError(
                f"{folder.path} lacks the features of a semi-continuous model. Copy it again."
            )
        self.density_sets = load_densities(folder.file(CODEBOOKS), len(self.transitions.stay))

    def densities(self, gender: str | None, adapted: bool) -> Densities:
        """A speaker's transform leaves little of the gender, so one set serves both after it."""
        name = ADAPTED if adapted else f"{PLAIN}.{gender}"
        return self.density_sets.get(name, self.density_sets[PLAIN])

    def mixtures(self, kind: str, gender: str | None) -> PackedMixtures:
        return super().mixtures(kind, gender if kind == LOOP else None)
