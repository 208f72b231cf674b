"""Validation studies and control charts, as pure functions of finished runs."""

from .charts import ControlChart, control_charts, control_limits
from .demonstration import capability, equivalence
from .detection import blank_noise, detection_limits
from .fuel import fuel_fraction, linear_range
from .screening import screen
from .table import Study
from .windows import retention_windows

__all__ = [
    "ControlChart",
    "Study",
    "blank_noise",
    "capability",
    "control_charts",
    "control_limits",
    "detection_limits",
    "equivalence",
    "fuel_fraction",
    "linear_range",
    "retention_windows",
    "screen",
]
