"""Worklists, the order rules and clocks, the plan, and the engine that carries it out."""

__all__: list[str] = []
