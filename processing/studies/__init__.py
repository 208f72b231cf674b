"""Validation studies and control charts, as pure functions of finished runs."""
