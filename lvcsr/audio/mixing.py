"""The weights with which channels are mixed into one."""

import numpy as np

_DEAD_POWER = 1e-4  # of the strongest channel's: 40 dB below it
_INVERTED_CORRELATION = -0.5
_BESIDE_CENTRE = 0.05  # music and effects are 26 dB down, and a voice alone there is still heard
_THINNING = 5  # the weights are estimated from every fifth frame
_SLICES_A_SECOND = 20
_FEWEST_SLICES = 6  # of its own sound, for a channel to be raised
# Ratios of power:
_ABOVE_FLOOR = 16.0  # sound stands 12 dB above its channel's background
_FAINTEST = 1e-9  # of full scale; less is the rounding noise of 16 bits
_QUIET, _RAISED = 10**-2.0, 10**-0.6  # what is 20 dB below the strongest is raised to 6 dB below
_LOUDEST_FLOOR = 10**-3.0  # but its background stays 30 dB below


def mixing_weights(frames: np.ndarray, rate: float, centre: int | None) -> np.ndarray:
    """Return the (channels,) weights for (frames, channels) at `rate` Hz.

    A plain mean would cancel an inverted channel, be dimmed by a dead one, and bury a quiet one.
    """
    thinned = frames[::_THINNING].T
    covariance = np.cov(thinned, bias=True)
    power = covariance.diagonal()
    strongest = int(power.argmax())
    live = power >= _DEAD_POWER * power[strongest]
    inverted = covariance[strongest] < _INVERTED_CORRELATION * np.sqrt(power * power[strongest])
    signs = np.where(inverted == inverted[live.argmax()], 1.0, -1.0)
    if centre is not None and live[centre]:
        weights = signs * signs[centre] * live * _BESIDE_CENTRE
        weights[centre] = 1
        return (weights / np.abs(weights).sum()).astype(np.float32)
    gains = live.astype(float)
    for channel in np.flatnonzero(power < 10 * _QUIET * power[strongest]):
        quiet, loud = (_slice_powers(thinned[each], rate) for each in (channel, strongest))
        gains[channel] = _gain_of_own_voice(quiet, loud) or gains[channel]
    return (signs * gains / np.count_nonzero(gains)).astype(np.float32)


def _slice_powers(thinned: np.ndarray, rate: float) -> np.ndarray:
    size = round(rate / _THINNING / _SLICES_A_SECOND)
    return thinned[: len(thinned) // size * size].reshape(-1, size).var(axis=1, dtype=np.float64)


def _gain_of_own_voice(quiet: np.ndarray, loud: np.ndarray) -> float | None:
    """Return the gain for a channel that sounds while the strongest rests, or None if it does not.

    Both are (slices,) powers. Hiss, hum and the strongest channel's crosstalk are not raised.
    """
    if len(quiet) < _FEWEST_SLICES:
        return None
    (floor, peak), (loud_floor, loud_peak) = np.percentile([quiet, loud], [10, 98], axis=1).T
    at_rest = loud <= max(4 * loud_floor, _LOUDEST_FLOOR * loud_peak)
    # A microphone that only overhears the strongest channel gets a fixed share of it.
    overheard = loud * np.median(quiet[loud >= loud_peak / 4]) / (loud_peak / 4)
    own = quiet[at_rest & (quiet > _ABOVE_FLOOR * np.maximum(floor, overheard) + _FAINTEST)]
    if len(own) < _FEWEST_SLICES:
        return None
    peak = max(peak, np.percentile(own, 90))
    if peak > _QUIET * loud_peak:
        return 1.0
    most = _LOUDEST_FLOOR * loud_peak / (floor + 1e-30)
    return float(np.sqrt(max(1, min(_RAISED * loud_peak / peak, most))))
