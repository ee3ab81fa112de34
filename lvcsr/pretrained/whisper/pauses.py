"""Thinning out pauses, so that the encoder spends little on them.

Within a pause one frame stands for several. It keeps its position, and as a key it counts as many
times as the frames that it stands for. So nothing is cut out, and no time moves.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

EDGE = 5  # frames of 20 ms at each end of a pause, which are all kept
EVERY = 4  # between the edges, one frame in this many is kept
BAND_GROUPS = 4
DECIBELS = 40  # in one unit of the spectrogram
BELOW_PEAK = 20.0  # dB; a pause is this far below the loudest frame
ABOVE_BACKGROUND = 7.0  # dB; and no group of bands rises this far in it, as in faint speech
BACKGROUND_PERCENTILE = 10


def stand_ins(spectrogram: np.ndarray, sound_frames: int) -> np.ndarray:
    """Return, for each 20 ms of a (2 * frames, bands) spectrogram, the frame that stands for it.

    The zeros after the first `sound_frames` are a pause too, but say nothing of the background.
    """
    frames = np.arange(len(spectrogram) // 2)
    if sound_frames <= 2 * EDGE + EVERY:
        return frames
    groups = np.array_split(spectrogram[: 2 * len(frames)], BAND_GROUPS, axis=1)
    levels = DECIBELS * np.array([each.reshape(len(frames), -1).mean(axis=1) for each in groups])
    windows = sliding_window_view(levels, 2 * EDGE + EVERY, axis=1)[:, ::EVERY]
    highest = windows.max(axis=2)
    sound = levels[:, :sound_frames]
    background = np.percentile(sound, BACKGROUND_PERCENTILE, axis=1, keepdims=True)
    is_background = (highest < background + ABOVE_BACKGROUND).all(axis=0)
    is_quiet = highest.max(axis=0) < levels.max() - BELOW_PEAK
    starts = EDGE + EVERY * np.flatnonzero(is_background & is_quiet)[:, None]
    frames[starts + np.arange(EVERY)] = starts + EVERY // 2
    return frames
