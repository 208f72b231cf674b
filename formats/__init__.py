"""Files in and out: vendor signals, ANDI, spectra, and tables as people save them."""

from .andi_writer import write_andi
from .signals import read_signal, read_signals

__all__ = ["read_signal", "read_signals", "write_andi"]
