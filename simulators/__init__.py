"""A physical bench behind its devices' wire protocols. It shares no code with drivers or processing."""

from .bench import SimulatedBench as SimulatedBench

__all__: list[str] = []
