"""From a run's areas to its concentrations, its QC checks and its verdict."""

from .blanks import certify_canister
from .calibration import check_drop_level
from .verdict import assess

__all__ = ["assess", "certify_canister", "check_drop_level"]
