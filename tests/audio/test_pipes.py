"""Sound that can be read only once, and what other systems do differently."""

import io
import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.audio import read_audio
from lvcsr.audio.pipes import is_pipe, spooled
from lvcsr.errors import AudioError
from lvcsr.utterance import Command


def test_commands(speech, tmp_path):
    soundfile.write(tmp_path / "a.flac", speech, 16000)
    np.testing.assert_array_equal(read_audio(Command("cat a.flac", tmp_path)), speech)
    with pytest.raises(AudioError, match="failed with status 1 .*b.flac"):
        read_audio(Command("cat b.flac", tmp_path))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
@pytest.mark.parametrize(
    ("name", "form", "codec"), [("a", "flac", "flac"), ("a.sln16", "s16le", "pcm_s16le")]
)
def test_named_pipes(speech, encode, tmp_path, name, form, codec):
    os.mkfifo(pipe := tmp_path / name)
    data = encode(form, codec, speech)
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert is_pipe(pipe)
    np.testing.assert_array_equal(read_audio(pipe), speech)


def test_standard_input_is_kept_for_as_long_as_it_is_needed(speech, encode, monkeypatch):
    data = encode("ipod", "alac", speech)  # its index is at its end
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert is_pipe(Path("-")) and not is_pipe(Path("-").absolute())
    with spooled(Path("-")) as path:
        np.testing.assert_array_equal(read_audio(path), speech)
    assert not path.exists()


def test_no_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(AudioError, match="nothing is piped in"), spooled(Path("-")):
        pass


def test_on_windows_libsndfile_gets_no_descriptor(speech, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "ü 語.flac", speech, 16000)
    given, opened = [], soundfile.SoundFile.__init__

    def spy(self, file, *others):
        given.append(file)
        opened(self, file, *others)

    monkeypatch.setattr(soundfile.SoundFile, "__init__", spy)
    monkeypatch.setattr(sys, "platform", "win32")
    np.testing.assert_array_equal(read_audio(tmp_path / "ü 語.flac", start=1), speech[16000:])
    assert given and not any(isinstance(file, int) for file in given)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="open files cannot be counted here")
def test_no_file_stays_open(speech, encode, saved):
    """Windows cannot delete a temporary file that is open."""
    wav, mp3 = encode("wav", "pcm_s16le", speech), encode("mp3", "libmp3lame", speech)
    good = list(
        map(saved, [wav, wav + wav, mp3, mp3 + mp3, encode("flac", "flac", speech)[:-9000]])
    )
    bad = list(map(saved, [b"no sound", wav[:30], wav[:24] + bytes([9, 0, 0, 0]) + wav[28:]]))
    before = len(os.listdir("/dev/fd"))
    errors = []  # which keep alive whatever they refer to
    for path in good:
        read_audio(path, start=4)
    for path in bad:
        with pytest.raises(AudioError) as error:
            read_audio(path)
        errors.append(error)
    assert len(os.listdir("/dev/fd")) <= before
