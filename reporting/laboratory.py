"""The laboratory's own settings for reports and deliverables: `laboratory.toml` in the data folder."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from ..model.settings import Settings, read_toml, validate

FILE_NAME = "laboratory.toml"


class SampleTypes(Settings):
    SAMPLE: str = "N"
    field_qc: str = "TB"
    DUP: str = "LR"
    MS: str = "MS"
    MSD: str = "SD"
    LCS: str = "BS"
    LCSD: str = "BD"
    LMB: str = "LB"
    SBLK: str = "LB"


class MatrixCodes(Settings):
    water: str = "WG"
    soil: str = "SO"
    air: str = "AA"
    water_qc: str = "WQ"
    soil_qc: str = "SQ"
    air_qc: str = "AQ"


class TestTypes(Settings):
    initial: str = "initial"
    reanalysis: str = "reanalysis"
    dilution: str = "dilution"


class ResultTypes(Settings):
    target: str = "TRG"
    spike: str = "SC"
    surrogate: str = "SUR"
    tic: str = "TIC"


class Equis(Settings):
    """The recipient's valid values."""

    lab_name_code: str = ""
    data_provider: str = ""
    fraction: str = "T"
    column_number: str = "NA"
    analysis_location: str = "LB"
    qc_level: str = "quant"
    test_batch_type: str = "Analysis"
    dry_basis: str = "Dry"
    wet_basis: str = "Wet"
    no_basis: str = "NA"
    sample_types: SampleTypes = SampleTypes()
    matrices: MatrixCodes = MatrixCodes()
    test_types: TestTypes = TestTypes()
    result_types: ResultTypes = ResultTypes()
    methods: dict[str, str] = {}  # by the method's name
    units: dict[Literal["ug/L", "ug/kg", "ug/m3"], str] = {}
    cas: dict[str, str] = {}  # by analyte: a range has no CAS number, so each recipient invents one


class Laboratory(Settings):
    version: Literal[1]
    name: str = ""
    address: str = ""
    attestation: str = ""
    column: str = ""  # where the method file states none
    trap: str = ""
    significant_figures: Annotated[int, Field(ge=1, le=6)] = 3
    paper: Literal["letter", "a4"] = "letter"
    required_rl: dict[str, dict[str, PositiveFloat]] = {}  # by matrix and analyte, in the result's unit
    equis: Equis = Equis()


DEFAULTS = Laboratory(version=1)


def load_laboratory(data_folder: Path) -> Laboratory:
    path = data_folder / FILE_NAME
    return validate(Laboratory, read_toml(path), str(path)) if path.exists() else DEFAULTS
