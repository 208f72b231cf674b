"""Signals to peaks to concentrations to QC verdicts. Pure functions, no I/O."""

from .integration import integrate

__all__ = ["integrate"]
