"""What the engines and plugins share. The names in `__all__` are public; the modules are not."""

from macrorace.toolkit.arrays import Array
from macrorace.toolkit.conditioning import smallest_shocks
from macrorace.toolkit.jit import kernel
from macrorace.toolkit.minnesota import MinnesotaVar
from macrorace.toolkit.regression import lag_design, least_squares, standard_errors
from macrorace.toolkit.replication import ReplicationRow, replication_table
from macrorace.toolkit.scenarios import ChangePath
from macrorace.toolkit.seasons import seasonal_pattern
from macrorace.toolkit.spread import draws_from_errors, draws_from_quantiles, past_errors
from macrorace.toolkit.stationarity import is_stationary, rejects_unit_root

__all__ = [
    "Array",
    "ChangePath",
    "MinnesotaVar",
    "ReplicationRow",
    "draws_from_errors",
    "draws_from_quantiles",
    "is_stationary",
    "kernel",
    "lag_design",
    "least_squares",
    "past_errors",
    "rejects_unit_root",
    "replication_table",
    "seasonal_pattern",
    "smallest_shocks",
    "standard_errors",
]
