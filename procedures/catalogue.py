"""Finding procedures and calculations by name."""

from procedures.calculation import all_calculations, calculation_of
from procedures.pipeline import procedure_of
from procedures.procedure import FAMILIES, all_procedures, procedure_named

__all__ = [
    "FAMILIES",
    "all_calculations",
    "all_procedures",
    "calculation_of",
    "procedure_named",
    "procedure_of",
]
