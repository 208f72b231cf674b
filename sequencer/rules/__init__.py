"""What a run log amounts to under the order rules, and what in it is reportable. Pure functions."""
