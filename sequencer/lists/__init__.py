"""People's tables: worklists, run logs, and runs acquired elsewhere."""
