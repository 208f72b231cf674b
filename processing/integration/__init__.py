"""Find and integrate the peaks of a chromatogram, with nothing to tune."""

from .area import measure
from .noise import noise_level
from .pipeline import integrate

__all__ = ["integrate", "measure", "noise_level"]
