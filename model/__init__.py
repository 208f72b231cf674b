"""The words that every floor shares."""

from .errors import BenchError, InputError, LinkError, SpargeError
from .signals import MsRun, Peak, Spectrum, Trace

__all__ = ["BenchError", "InputError", "LinkError", "MsRun", "Peak", "SpargeError", "Spectrum", "Trace"]
