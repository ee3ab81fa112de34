"""Errors that a user can mend. Each message says what is wrong, where, and what to do."""


class LvcsrError(Exception):
    """The base of every error that the command line shows without a traceback."""


class InputError(LvcsrError):
    """A file or a setting that cannot be used as it is."""


class AudioError(InputError):
    """A recording that cannot be read."""


class ModelError(LvcsrError):
    """A model or profile that is missing, damaged, or of another format version."""


class DownloadError(ModelError):
    """Pretrained weights that are not on this machine and cannot be fetched."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause  # a clause, such as "offline mode is on"
