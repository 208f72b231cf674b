"""An ANDI-MS file (ASTM E2077), as a mass spectrometer's data system exports it."""

import io
from datetime import datetime

import numpy as np

from ...model.signals import MsRun

_ATTRIBUTES = {
    "dataset_completeness": "C1+C2",
    "ms_template_revision": "1.0.1",
    "netcdf_revision": "2.3.2",
    "languages": "English",
    "dataset_origin": "Sparge simulator",
    "administrative_comments": "Simulated data; the spectra are approximations",
    "experiment_type": "Centroided Mass Spectrum",
    "test_separation_type": "Gas-Liquid Chromatography",
    "test_ms_inlet": "Capillary Direct",
    "test_ionization_mode": "Electron Impact",
    "test_ionization_polarity": "Positive Polarity",
    "test_detector_type": "Electron Multiplier",
    "test_scan_function": "Mass Scan",
    "raw_data_mass_format": "Float",
    "raw_data_time_format": "Double",
    "raw_data_intensity_format": "Float",
}


def andi_ms(run: MsRun, injected_at: datetime) -> bytes:
    """No sample name goes in: none travels over the remote lines."""
    from scipy.io import netcdf_file

    buffer = io.BytesIO()
    file = netcdf_file(buffer, "w")
    stamp = injected_at.strftime("%Y%m%d%H%M%S%z")
    for name, text in {
        **_ATTRIBUTES,
        "experiment_date_time_stamp": stamp,
        "netcdf_file_date_time_stamp": stamp,
    }.items():
        setattr(file, name, text)
    file.createDimension("scan_number", len(run.times_s))
    file.createDimension("point_number", len(run.mz))
    variables = [
        ("scan_acquisition_time", "d", "scan_number", run.times_s, "Seconds"),
        ("actual_scan_number", "i", "scan_number", np.arange(len(run.times_s)), ""),
        ("total_intensity", "d", "scan_number", run.total_ion_current().values, "Total Counts"),
        ("scan_index", "i", "scan_number", run.offsets[:-1], ""),
        ("point_count", "i", "scan_number", np.diff(run.offsets), ""),
        ("mass_values", "f", "point_number", run.mz, "M/Z"),
        ("intensity_values", "f", "point_number", run.abundance, "Arbitrary Intensity Units"),
    ]
    for name, kind, dimension, values, units in variables:
        variable = file.createVariable(name, kind, (dimension,))
        variable[:] = values
        if units:
            variable.units = units  # pyright: ignore[reportAttributeAccessIssue]
    file.flush()
    content = buffer.getvalue()
    file.close()
    return content
