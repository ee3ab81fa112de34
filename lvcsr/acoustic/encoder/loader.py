"""Loading a head and its encoder."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.loader import Loader
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options
from lvcsr.pretrained.whisper.checkpoint import Checkpoint, open_checkpoint

if TYPE_CHECKING:
    from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics


class EncoderLoader(Loader):
    _encoder: str | Path | None = None

    def supported(self, options: Options) -> Options:
        return replace(super().supported(options), adapt=False)

    def with_encoder(self, encoder: str | Path | None) -> "EncoderLoader":
        loader = type(self)(self.model, self.folder)
        loader._encoder = encoder
        return loader

    @cached_property
    def checkpoint(self) -> Checkpoint:
        assert self.folder.encoder
        name, digest = self.folder.encoder
        return open_checkpoint(self._encoder or name, digest)

    def acoustics(
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "EncoderAcoustics":
        from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
        from lvcsr.acoustic.encoder.profile import apply_profile, folder_for_profile
        from lvcsr.pretrained.whisper.encoder import Encoder

        folder = folder_for_profile(self.folder, profile) if profile else self.folder
        encoder = Encoder(self.checkpoint, device, tail=folder.tail)
        acoustics = EncoderAcoustics(folder, tuning, encoder, self.embedder)
        if profile:
            apply_profile(acoustics, profile)
        return acoustics
