"""Table 5 beside the scores of the same race."""

from collections.abc import Iterator

import pandas as pd

import macrorace
from macrorace.toolkit import ReplicationRow as Row
from macrorace_plugins.euromodel.preset import VARIABLES, table5

# The paper's structural row appears to rest on realised exogenous variables.
_ENTRANTS = ("euromodel_realised", "arima", "threshold", "var", "factor", "leading_indicator")


def race_scores() -> pd.DataFrame:
    result = macrorace.race(preset="dreger-marcellino", draws=0, in_process=True, progress=False)
    return result.scores


def rows(scores: pd.DataFrame) -> Iterator[Row]:
    """Each readable cell. One that the race could not score is a miss."""
    keys = ["model", "horizon", "variable"]
    paper, ours = table5().set_index(keys), scores.set_index(keys)
    order = pd.MultiIndex.from_product([_ENTRANTS, (2, 4), VARIABLES.values()], names=keys)
    for metric in ("rmse", "mae"):
        both = pd.DataFrame({"published": paper[metric], "found": ours[metric]}).reindex(order)
        for cell in both.dropna(subset="published").reset_index().to_dict("records"):
            row = f"{metric.upper()}, h={cell['horizon']}, {cell['variable']}"
            yield Row(
                "Table 5",
                f"{cell['model']} {row}",
                cell["published"],
                cell["found"],
                decimals=2,
                cell=(row, cell["model"].removesuffix("_realised")),
            )
