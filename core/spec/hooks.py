"""The plugin hooks. Their docstrings are the contract, and `macrorace check` enforces it.

A plugin is an object or module with these functions. Each names only the arguments it needs.
A plugin keeps no state: all that a hook learns travels in what it returns. It leaves its
arguments unchanged, and takes all randomness from `seed`.

Raise `ModelError` when a fit or a solution fails, and `InputError` when the user asked for
something wrong. Never put another model's answer in place of a failed one.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import pandas as pd
import pluggy

from macrorace.spec.description import Dataset, Description, Preset
from macrorace.spec.economies import Economies
from macrorace.spec.results import Estimate, Forecast, Replication, Response, Solution
from macrorace.spec.scale import Scale
from macrorace.spec.scenario import Scenario

hookspec = pluggy.HookspecMarker("macrorace")
hookimpl = pluggy.HookimplMarker("macrorace")


class Hooks(Protocol):
    """`describe`, `estimate` and `forecast` are required; the others are optional."""

    @hookspec(firstresult=True)
    def describe(self) -> Description:
        """Say what the model is and needs. Must be quick, and the same on every call."""

    @hookspec(firstresult=True)
    def estimate(
        self,
        data: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        parameters: Mapping[str, float],
        published: bool,
        seed: int,
        panel: Economies | None = None,
        monthly: pd.DataFrame | None = None,
    ) -> Estimate:
        """Fit the model to one window. One estimate serves every horizon.

        Args:
            data: The window, in data units, on a gapless `PeriodIndex` that ends at the origin,
                at one of the description's frequencies. Derive trends, filters and lag choices
                from it alone. Every column has some data, but may start late or end early (NaN).
                It is empty for a paper that names no data, and for a calibrated model given none.
            targets: The series to forecast, all of them in `data` and, if the description lists
                any, in its `forecasts`.
            scale: The scored scale of every column.
            options: A value for each option in the description.
            parameters: Values to hold, not estimate, keyed as `parameter` or
                `equation.parameter`. Raise `InputError` for a name that the model lacks.
            published: If true, take the paper's parameter values and fit nothing.
            seed: The same for a given race seed, model and origin.
            panel: In a study, the other economies' windows by name, cut at the same origin.
                Otherwise it is empty. Only a hook that names this argument gets it.
            monthly: The series of `--monthly` as far as they were published, on a gapless index of
                months that may run past the origin. They are not screened, and `scale` covers them
                too. Only a hook that names this argument gets it. Without `--monthly` it is None
                if the hook gives it a default, and otherwise the model is skipped.
        """

    @hookspec(firstresult=True)
    def solve(self, estimate: Estimate, options: Mapping[str, Any]) -> Solution:
        """Make an estimate ready to run, and report its stability.

        Raise `ModelError` if there is no unique solution. Without this hook, the estimate's
        `state` becomes the solution's.
        """

    @hookspec(firstresult=True)
    def forecast(
        self,
        solution: Solution,
        horizon: int,
        conditions: pd.DataFrame | None,
        draws: int,
        options: Mapping[str, Any],
        seed: int,
        judgement: pd.DataFrame | None = None,
    ) -> Forecast:
        """Forecast every target for each of the `horizon` periods after the origin.

        A period's point forecast does not depend on `horizon` or `draws`.

        Args:
            conditions: Paths to impose, in data names and units, indexed by periods after the
                origin; NaN leaves a value free. They may run past `horizon`. Raise
                `UnsupportedError` for a series that the model cannot hold. The core refuses
                conditions for a plugin that does not take this argument.
            draws: How many draws from the predictive distribution to return; 0 for none.
            judgement: What to add to equations or shocks, indexed like `conditions`, with zero
                for none. Raise `UnsupportedError` for a name that the model lacks. The core
                refuses judgement for a plugin that does not take this argument.
        """

    @hookspec(firstresult=True)
    def shock(
        self,
        solution: Solution,
        scenario: Scenario,
        options: Mapping[str, Any],
        seed: int,
        baseline: pd.DataFrame | None,
        bands: bool = True,
    ) -> Response:
        """Give deviations from baseline for `scenario.quarters` periods.

        Changes of size zero give a response of zero. Raise `UnsupportedError` if the model has
        no channel for a changed variable. Scenarios shared between models move `STN` (points),
        `GCR` (per cent of GDP), or `YWR`, `EEN` and `POILU` (per cent; a rise in `EEN` is a
        depreciation), which the plugin maps to its own variables.

        Args:
            baseline: None for the model's own. Under `--baseline data`, the rows of the data after
                the origin. The core refuses that for a plugin that does not take this argument.
            bands: False where `lower` and `upper` would not be used, as in a race, so that the
                work can be saved. Only a hook that names this argument gets it.
        """

    @hookspec(firstresult=True)
    def analyse(
        self,
        solution: Solution,
        name: str,
        options: Mapping[str, Any],
        seed: int,
        earlier: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    ) -> pd.DataFrame:
        """Make one of the description's `analyses`, as a table whose index carries nothing.

        Its `attrs` may hold `notes`, and a `chart` that says how `--chart` draws it.

        Args:
            earlier: `data` and `monthly` as they stood on the date of `--since`, or by default
                just before the last release. Only a hook that names this argument gets it.
        """

    @hookspec(firstresult=True)
    def derive(self, data: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        """Give the series that the model builds from the data, so that they can be targets.

        `data` runs past any origin, so a value may depend on its own and earlier periods only.
        """

    @hookspec(firstresult=True)
    def replicate(self, charts: bool) -> Replication:
        """Recompute the paper's results, including those that do not come out.

        Args:
            charts: Whether a page is being written, and so whether to make the paper's figures.
        """

    @hookspec(firstresult=True)
    def datasets(self) -> Mapping[str, Callable[[], Dataset]]:
        """Offer data sets by name. Each is built only when it is asked for."""

    @hookspec(firstresult=True)
    def presets(self) -> Mapping[str, Preset]:
        """Offer races for `--preset`, by name."""
