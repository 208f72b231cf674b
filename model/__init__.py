"""The words that every floor shares."""

from .errors import BenchError, InputError, SpargeError
from .signals import MsRun, Peak, Spectrum, Trace

__all__ = ["BenchError", "InputError", "MsRun", "Peak", "SpargeError", "Spectrum", "Trace"]
