"""What is in the vials, and what the detectors make of it."""
