"""The physical bench behind the devices: plumbing, heat, vials and the chromatograph."""
