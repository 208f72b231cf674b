"""A physical bench behind its devices' wire protocols. It shares no code with drivers or processing."""

from .bench import SimulatedBench

__all__ = ["SimulatedBench"]
