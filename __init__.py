"""Sparge: instrument control and acquisition for laboratories that measure volatile organics."""

__version__ = "0.1.0"
