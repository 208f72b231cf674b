"""The methods as data: the built-in files, their schema, and a laboratory's own."""

from .loading import BUILT_IN, load_method
from .schema import Method

__all__ = ["BUILT_IN", "Method", "load_method"]
