"""From one run's signals to the areas of its compounds and ranges."""

from .run import measure_run

__all__ = ["measure_run"]
