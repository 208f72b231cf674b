"""Errors, sorted by whose fault it was."""


class SpargeError(Exception):
    """Anything that Sparge can explain to a person without a traceback."""


class InputError(SpargeError):
    """A file or argument is wrong. Each problem names the file, row, column and cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class BenchError(SpargeError):
    """The hardware did not do what was asked. Says what was awaited and what was last seen."""


class LinkError(BenchError):
    """A reply was missing, late or garbled, so the command's outcome is unknown."""


class SignalError(BenchError):
    """A run's signal is incomplete: a gap, an overflow, or a vendor file that cannot be trusted."""


class JournalError(SpargeError):
    """The data folder cannot be read or written, or another controller has it."""
