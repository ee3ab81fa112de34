"""Errors that a user can mend. Each message says what is wrong, where, and what to do."""


class LvcsrError(Exception):
    """The base of every error that the command line shows without a traceback."""


class InputError(LvcsrError):
    """A file or a setting that cannot be used as it is."""


class AudioError(InputError):
    """A recording that cannot be read."""


class ModelError(LvcsrError):
    """A model or profile that is missing, damaged, or of another format version."""
