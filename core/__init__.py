"""A registry of macroeconomic models and a fair forecasting race between them.

Names load on first use, so that importing the package, and `macrorace --help`, cost nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

_HOMES = {
    "macrorace.api.catalogue": ("datasets", "fetch_data", "load_data", "models"),
    "macrorace.api.conversion": ("convert",),
    "macrorace.api.estimates": ("analyse", "estimate", "solve"),
    "macrorace.api.forecasts": ("forecast",),
    "macrorace.api.interpolation": ("interpolate",),
    "macrorace.api.races": ("race", "report"),
    "macrorace.api.replication": ("replicate",),
    "macrorace.api.shocks": ("shock",),
    "macrorace.registry.adapters.libraries": ("forecaster",),
    "macrorace.registry.adapters.regressor": ("regressor",),
    "macrorace.registry.conformance.checks": ("CHECKS", "check"),
    "macrorace.registry.scaffold": ("new",),
    "macrorace.report.charts.analysis": ("plot_analysis",),
    "macrorace.report.outlook": ("plot_forecast",),
    "macrorace.report.result": ("RaceResult",),
    "macrorace.report.shocks": ("plot_shocks",),
    "macrorace.report.study.result": ("StudyResult",),
    "macrorace.spec": ("InputError", "MacroraceError", "ModelError", "hookimpl"),
}

__all__ = [
    "CHECKS",
    "InputError",
    "MacroraceError",
    "ModelError",
    "RaceResult",
    "StudyResult",
    "analyse",
    "check",
    "convert",
    "datasets",
    "estimate",
    "fetch_data",
    "forecast",
    "forecaster",
    "hookimpl",
    "interpolate",
    "load_data",
    "models",
    "new",
    "plot_analysis",
    "plot_forecast",
    "plot_shocks",
    "race",
    "regressor",
    "replicate",
    "report",
    "shock",
    "solve",
]

if _TYPE_CHECKING:
    from macrorace.api.catalogue import datasets, fetch_data, load_data, models
    from macrorace.api.conversion import convert
    from macrorace.api.estimates import analyse, estimate, solve
    from macrorace.api.forecasts import forecast
    from macrorace.api.interpolation import interpolate
    from macrorace.api.races import race, report
    from macrorace.api.replication import replicate
    from macrorace.api.shocks import shock
    from macrorace.registry.adapters.libraries import forecaster
    from macrorace.registry.adapters.regressor import regressor
    from macrorace.registry.conformance.checks import CHECKS, check
    from macrorace.registry.scaffold import new
    from macrorace.report.charts.analysis import plot_analysis
    from macrorace.report.outlook import plot_forecast
    from macrorace.report.result import RaceResult
    from macrorace.report.shocks import plot_shocks
    from macrorace.report.study.result import StudyResult
    from macrorace.spec import InputError, MacroraceError, ModelError, hookimpl
else:
    # `report` is also a sub-package. Python binds a sub-package's name on its first import only,
    # so import it now (it is empty) and free the name for the function.
    _import_module("macrorace.report")
    globals().pop("report", None)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("macrorace")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(home), name)
        raise AttributeError(f"module 'macrorace' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
