"""The plugin hooks and the values that cross them."""

from macrorace.spec.chart import Chart
from macrorace.spec.description import Dataset, Description, Option, Paper, Preset
from macrorace.spec.economies import Economies
from macrorace.spec.errors import InputError, MacroraceError, ModelError, UnsupportedError
from macrorace.spec.frequency import Frequency
from macrorace.spec.hooks import hookimpl
from macrorace.spec.notes import Note
from macrorace.spec.results import Estimate, Forecast, Replication, Response, Solution
from macrorace.spec.scale import Scale
from macrorace.spec.scenario import Change, Scenario

__all__ = [
    "Change",
    "Chart",
    "Dataset",
    "Description",
    "Economies",
    "Estimate",
    "Forecast",
    "Frequency",
    "InputError",
    "MacroraceError",
    "ModelError",
    "Note",
    "Option",
    "Paper",
    "Preset",
    "Replication",
    "Response",
    "Scale",
    "Scenario",
    "Solution",
    "UnsupportedError",
    "hookimpl",
]
