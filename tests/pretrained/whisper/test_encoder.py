"""Our graphs of Whisper against the transformers library's."""

from pathlib import Path

import numpy as np
import pytest

from lvcsr import InputError
from lvcsr.acoustic.encoder.features import head_inputs
from lvcsr.audio import read_audio
from lvcsr.pretrained.whisper.encoder import FRAME, MAX_FRAMES, PEAK, Encoder, sound_frames
from lvcsr.pretrained.whisper.log_mel import log_mel
from lvcsr.pretrained.whisper.pauses import EDGE, stand_ins

EXAMPLES = Path(__file__).parents[3] / "examples"
SPEECH = read_audio(EXAMPLES / "female-1.flac")


def padded(samples):
    return np.pad(samples / np.abs(samples).max() * PEAK, (0, MAX_FRAMES * FRAME - len(samples)))


def test_the_spectrogram_is_whispers():
    extractor = pytest.importorskip("transformers").WhisperFeatureExtractor()
    expected = extractor(padded(SPEECH), sampling_rate=16000).input_features[0].T
    np.testing.assert_allclose(log_mel(padded(SPEECH), 80), expected, atol=2e-3)


def test_the_float_graph_is_whispers_encoder(encoder):
    torch = pytest.importorskip("torch")
    model = pytest.importorskip("transformers").WhisperModel.from_pretrained(encoder.folder).encoder
    with torch.no_grad():
        expected = model(torch.tensor(log_mel(padded(SPEECH), 80).T[None])).last_hidden_state[0]
        last = Encoder(encoder, exact=True).padded(SPEECH, MAX_FRAMES)[-1]
        np.testing.assert_allclose(model.layer_norm(torch.tensor(last)), expected, atol=0.02)


def test_eight_bits_change_the_heads_inputs_little(encoder):
    exact, rounded = (head_inputs(Encoder(encoder, exact=each)(SPEECH)) for each in (True, False))
    assert np.sqrt((((exact - rounded) / exact.std(axis=0)) ** 2).mean()) < 0.15


def test_windows_of_a_long_sound_keep_every_frame_in_its_place(encoder):
    speech = SPEECH[: len(SPEECH) // FRAME * FRAME]
    first_layers = Encoder(encoder, depth=1)
    alone, long = first_layers(speech)[0], first_layers(np.tile(speech, 14))[0]
    frames = sound_frames(speech)
    assert len(long) == 14 * frames > 2 * MAX_FRAMES
    # The convolutions see three frames, so each repeat must give what the sound gives alone.
    errors = np.abs(long.reshape(14, frames, -1) - alone[:frames])[:, 2:-2].mean(axis=2)
    assert errors.max() < 0.3 * np.abs(alone[1:frames] - alone[: frames - 1]).mean()


def test_another_device_is_refused_by_name(encoder):
    with pytest.raises(InputError, match="choose cpu or cuda"):
        Encoder(encoder, "tpu")


@pytest.mark.parametrize("seconds", [1, 4])
def test_the_tail_brings_the_output_nearer_to_the_padded_one(encoder, seconds):
    speech, frames = SPEECH[: seconds * 16000], seconds * 50
    bare, tailed = Encoder(encoder), Encoder(encoder, tail=True)
    padded = bare.padded(speech, MAX_FRAMES)[-1][:frames]
    far, near = (np.linalg.norm(each(speech)[-1][:frames] - padded) for each in (bare, tailed))
    assert near < 0.7 * far


def test_a_pause_is_thinned_out_and_faint_speech_is_not(encoder):
    hiss = np.random.default_rng(0).normal(0, 3e-4, 2 * 16000 + 2 * len(SPEECH)).astype("f4")
    samples = hiss + np.concatenate([SPEECH, np.zeros(2 * 16000, "f4"), SPEECH / 50])
    frames, pause = len(samples) // FRAME, sound_frames(SPEECH) + np.arange(100)
    standing = stand_ins(log_mel(samples, 80), frames)
    assert len(set(standing[pause])) < 20 + 2 * EDGE
    power = SPEECH[: len(SPEECH) // FRAME * FRAME].reshape(-1, FRAME).var(axis=1)
    spoken = np.flatnonzero(power > power.max() / 300)
    spoken = np.concatenate([spoken, pause[-1] + spoken])
    assert np.array_equal(standing[spoken], spoken)
    own = Encoder(encoder, tail=True)
    whole, thinned = (
        own.padded(samples, frames + 26)[-1],
        own.padded(samples, frames + 26, True)[-1],
    )
    assert np.linalg.norm((whole - thinned)[spoken]) < 0.15 * np.linalg.norm(whole[spoken])


def test_cuda_that_does_not_load_is_an_error_and_not_a_silent_run_on_the_cpu(encoder, monkeypatch):
    import onnxruntime

    listed = ["CUDAExecutionProvider", "CPUExecutionProvider"]  # as onnxruntime-gpu lists them
    if listed[0] in onnxruntime.get_available_providers():
        pytest.skip("this needs the CPU's build of ONNX Runtime, in which CUDA cannot load")
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: listed)
    with pytest.warns(UserWarning), pytest.raises(InputError, match="provider did not load"):
        Encoder(encoder, "cuda", depth=1)
