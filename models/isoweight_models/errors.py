"""The errors that users are meant to see. Anything else that escapes is a bug."""


class IsoweightError(Exception):
    """Base of every error that isoweight raises on purpose."""


class InputError(IsoweightError, ValueError):
    """A model, file or argument is wrong. The command line exits with status 2."""

    def __init__(self, cause: str, *, file: str | None = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (file, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.file = file
        self.line = line


class DeviceError(IsoweightError):
    """A device or its link failed. The command line exits with status 1."""


class ToolError(IsoweightError):
    """A compiler, simulator or solver is missing or failed. The command line exits with 1."""


class SourceExhausted(IsoweightError):
    """A recording has no more masks of the kind asked for. The run ends with what it has."""
