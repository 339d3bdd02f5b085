"""The errors that tilerender raises. A wrong argument is a plain ValueError or TypeError."""


class TilerenderError(Exception):
    """The base of tilerender's own errors."""


class ModelError(TilerenderError):
    """A model file cannot be read; the message names the file and the cause."""


class LimitError(TilerenderError):
    """The work is past a documented limit, or there is not enough memory for it."""


class WorkerError(TilerenderError):
    """A frame cannot be finished, because its work crashes the processes that run it."""


class ShaderError(TilerenderError):
    """A shader is wrong; the message points to its line and says what to write instead."""
