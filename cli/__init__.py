"""Parse arguments, wire the parts together, print. The only floor that joins simulators to drivers."""

from .app import main

__all__ = ["main"]
