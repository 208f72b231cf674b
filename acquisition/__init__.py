"""The journal, and recording detector streams and vendor files into it."""

__all__: list[str] = []
