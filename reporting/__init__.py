"""Turns a batch into its run log, tables, report and deliverables."""

__all__: list[str] = []
