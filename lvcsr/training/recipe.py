"""The choices of a training run."""

from dataclasses import dataclass, field
from pathlib import Path

from lvcsr.errors import InputError

TYINGS = ("tree", "frequency")
FEATURES = ("bark", "mel", "lpc")
DENSITIES = CONTINUOUS, SEMI_CONTINUOUS = ("continuous", "semi-continuous")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """`None` follows the amount of speech.

    The defaults made the fewest errors with five hours of English, about 17% in all. Tying by
    frequency added 3.4 points, leaving out LDA 2.3, and semi-continuous densities 7.5, for a sixth
    of the memory. Two means and the English rules made no clear difference. On AN4, Bark and mel
    features did equally well, and LPC two points worse. In noise, perturbed copies removed 15% of
    the errors and noise suppression 5%; neither cost clean speech a measurable amount.
    """

    language: str = "en"
    states: int | None = None
    gaussians: int | None = None
    tying: str = "tree"
    lda: bool = True  # LDA and MLLT on spliced cepstra, in place of two derivatives
    speaker_adaptive: bool = True
    rules: bool = True  # the language's optional phonological rules
    two_means: bool = False
    suppress_noise: bool = False
    copies: float = 0.0  # perturbed copies of the speech, as a multiple of it
    noise: tuple[Path, ...] = ()  # recordings to mix into the copies
    epochs: float = 0.0  # passes of the DNN over the frames; 0 trains none
    # The repr tells one run's checkpoints from another's, and is the same for all densities.
    features: str | None = field(default=None, repr=False)  # None: bark, or those of `--init`
    densities: str = field(default=CONTINUOUS, repr=False)
    # For a head only: impulse responses, and recordings to mix into its speech.
    rooms: tuple[Path, ...] = field(default=(), repr=False)
    music: tuple[Path, ...] = field(default=(), repr=False)
    sounds: tuple[Path, ...] = field(default=(), repr=False)
    rate: float | None = field(default=None, repr=False)  # a factor of a head's learning rate

    def __post_init__(self) -> None:
        if self.epochs and self.densities == SEMI_CONTINUOUS:
            raise InputError(
                "a semi-continuous model has no DNN. Leave out --epochs or --densities."
            )

    def sizes(self, hours: float) -> tuple[int, int]:
        """How many tied states and Gaussians suit this much speech."""
        return self.states or round(570 * hours**0.5), self.gaussians or round(2700 * hours**0.85)
