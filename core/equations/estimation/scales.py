"""How each variable is measured: as the file, the caller or the vocabulary says, or by a guess."""

from collections.abc import Mapping

import numpy as np

from macrorace.data.vocabulary import VOCABULARY, transform_of
from macrorace.equations.solver.structure import Structure
from macrorace.spec import Frequency
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing as listing
from macrorace.toolkit.arrays import Array

# The scale of a derived exogenous series sets its projection. A guess from its first years alone
# is the same at later origins. For the data's own series, the caller sees to that.
_GUESS_YEARS = 10


def settle_scales(
    structure: Structure,
    series: Mapping[str, Array],
    data: Mapping[str, Array],
    transforms: Mapping[str, Transform],
    frequency: Frequency,
) -> tuple[dict[str, Transform], frozenset[str]]:
    """Each variable's scale, and those that were guessed here. `transforms` are the data's."""
    model, guessed = structure.model, set()

    def same(name: str, values: Array | None) -> bool:
        return values is not None and np.array_equal(series[name], values, equal_nan=True)

    def scale(name: str) -> Transform:
        if name in model.scales:
            return model.scales[name]
        if name not in model.maps:
            is_data = name not in model.series or same(name, data.get(name))
            if name in VOCABULARY or (is_data and name in transforms):
                return transform_of(name, [], transforms if is_data else {})
        column = model.maps[name][0] if name in model.maps else None
        if column and same(name, series[column]):
            return scale(column)
        values = series[name][np.isfinite(series[name])]
        if (values <= 0).any():
            return "level"
        if column:
            return "log" if scale(column) == "log" else "level"
        guessed.add(name)
        if name in structure.logged:
            return "log"
        if name in model.series and name not in model.equations:
            values = values[: _GUESS_YEARS * frequency.per_year]
        return transform_of(name, values, {})

    return {name: scale(name) for name in series}, frozenset(guessed)
