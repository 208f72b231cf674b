"""The built-in roles: samplers, the chromatograph and detectors, each made of devices."""
