"""Loading the head over letters, for one language, and its encoder."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.acoustic.encoder.loader import EncoderLoader
from lvcsr.errors import InputError
from lvcsr.model.languages import ANY
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options

if TYPE_CHECKING:
    from lvcsr.acoustic.letters.acoustics import LetterAcoustics


class LetterLoader(EncoderLoader):
    """Its folder's language is ANY until `choose_loader` is given one."""

    takes_profiles = False

    def supported(self, options: Options) -> Options:
        return replace(super().supported(options), gender="none")

    def acoustics(  # type: ignore[override]
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "LetterAcoustics":
        from lvcsr.acoustic.encoder.front_end import EncoderFrontEnd
        from lvcsr.acoustic.letters.acoustics import LetterAcoustics, load_letter_head
        from lvcsr.pretrained.whisper.encoder import Encoder

        if profile:
            raise InputError(f"{self.model} is not adapted to speakers. Leave out --profile.")
        if self.folder.language == ANY:
            raise InputError(f"{self.model} must be told the language here. Give --language.")
        encoder = Encoder(self.checkpoint, device, tail=self.folder.tail)
        front_end = EncoderFrontEnd(encoder, self.embedder, self.folder.levels)
        head = load_letter_head(self.folder, encoder.width)
        return LetterAcoustics(self.folder, tuning, front_end, head)
