"""The weights and beams that a model stores in its description."""

from dataclasses import asdict, dataclass, replace

from lvcsr.model.weights import Arbitration, WrittenCalibration
from lvcsr.options import Options

# The settings that model.json stores under other names.
STORED_NAMES = {
    "dnn_weight": "perceptron_weight",
    "look_ahead_weight": "outlook_weight",
    "probabilities": "habits",
}
_OF_HEADS = (
    "prior_weight",
    "arbitration",
    "hotword_bonus",
    "verbatim_bonus",
    "rival_sentences",
    "decoder_beam",
    "written_calibration",
)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Scores and beams are in natural-log units. The defaults suit a newly trained model.

    model.json stores each setting under its name here, or under the one in `STORED_NAMES`.

    With `en`, the DNN is worth 2.6 points of word error, and durations and learnt probabilities
    about 0.2 each. Its `balanced` beams come within 0.2 points of a search five times as slow.
    A `shortlist_margin` of 5 saves a third of the time without a DNN, for 0.3 points.
    """

    lm_weight: float = 14.0
    word_penalty: float = 0.0
    silence_penalty: float = 0.0
    phone_penalty: float = 8.0  # the word penalty of phone recognition
    duration_weight: float = 1.0  # of the phones' gamma durations; 0 turns them off
    mixture_weight: float = 1.0  # of the Gaussians' or codebooks' score of a state; 0 skips it
    dnn_weight: float = 0.0  # of the DNN's; in pass 1 it takes both weights
    prior_weight: float = 1.0  # of the log priors that are taken from a head's outputs
    background_share: float = 0.0  # of silence, given to the recording's own background
    probabilities: bool = True  # use the learnt pronunciation and silence probabilities

    # Wider beams, higher caps and a lower posterior are slower and make fewer search errors.
    beam: float = 215.0  # of all paths in pass 1
    word_beam: float = 105.0  # of word ends in pass 1
    lattice_beam: float = 125.0  # of the arcs of pass 1's lattice
    max_tokens: float = 2500  # the cap on active phones in pass 1
    max_word_ends: float = 150  # the cap on a frame's word ends in pass 1
    look_ahead_weight: float = 1.2  # of the acoustic look-ahead; higher is quicker
    shortlist_margin: float = 5.0  # of `shortlist.shortlisted`; 0 scores every state
    min_posterior: float = 1e-4  # of an arc of the word graph
    second_beam: float = 300.0  # of pass 2

    grammar_penalty: float = 50.0  # the word penalty under a grammar
    # On AN4, 99% of good utterances score under 4.5, and 98% of the others over 7.
    rejection_threshold: float = 7.0  # of `GarbageModel.misfit`; higher rejects less

    # Of `confidence.word_features`: a logistic model of whether a word is right.
    calibration: tuple[float, ...] = (0.0, 0.5)

    # These are for pass 3.
    arbitration: Arbitration = Arbitration()
    hotword_bonus: float = 0.0  # what a candidate gains for each hotword that it holds
    verbatim_bonus: float = 0.0  # and for a repeat that the decoder left out
    rival_sentences: float = 12  # of pass 2's lattice, whose words may settle a dispute
    decoder_beam: float = 1  # the texts that the decoder keeps; 1 decodes greedily
    written_calibration: WrittenCalibration = WrittenCalibration()

    def stored(self) -> dict[str, object]:
        """The settings of a Gaussian model, under their names in model.json."""
        own = {name: value for name, value in asdict(self).items() if name not in _OF_HEADS}
        return {STORED_NAMES.get(name, name): value for name, value in own.items()}

    def for_grammar(self) -> "Tuning":
        """A grammar has few paths, so wider beams cost little, and to lose one costs much."""
        return replace(
            self,
            word_penalty=self.grammar_penalty,
            probabilities=False,  # those of read prose say little about commands
            beam=1.35 * self.beam,
            word_beam=2 * self.word_beam,
            second_beam=1.1 * self.second_beam,
            look_ahead_weight=self.look_ahead_weight / 2,
            shortlist_margin=0,
        )

    def for_third_pass(self) -> "Tuning":
        """The decoder writes the text, so a few more search errors in its draft cost nothing."""
        return replace(
            self,
            look_ahead_weight=1.18 * self.look_ahead_weight,
            beam=0.94 * self.beam,
            word_beam=0.94 * self.word_beam,
            lattice_beam=0.9 * self.lattice_beam,
            second_beam=0.91 * self.second_beam,
            max_tokens=self.max_tokens * 2 // 3,
            max_word_ends=self.max_word_ends * 2 // 3,
            min_posterior=3 * self.min_posterior,
        )

    def overridden(self, options: Options) -> "Tuning":
        """With what the user chose. The beams that a user cannot set follow the one they can."""
        tuning = self
        if options.beam is not None:
            factor = options.beam / self.beam
            tuning = replace(
                self,
                word_beam=self.word_beam * factor,
                second_beam=self.second_beam * factor,
                max_tokens=self.max_tokens * factor**3,
                max_word_ends=self.max_word_ends * factor**3,
            )
        if options.lattice_beam is not None:
            narrower = (self.lattice_beam - options.lattice_beam) / self.lm_weight
            tuning = replace(tuning, min_posterior=self.min_posterior * 2.7 ** min(narrower, 0))
        names = "lm_weight", "word_penalty", "beam", "lattice_beam", "rejection_threshold"
        chosen = {name: getattr(options, name) for name in names}
        return replace(tuning, **{name: v for name, v in chosen.items() if v is not None})
