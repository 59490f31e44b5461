"""What a search over a model's settings found, and what it would have been worth at the time."""

import math

from macrorace.report.evaluation import Evaluation
from macrorace.report.wording import count, fixed
from macrorace.scoring.combine import CHOSEN


def findings(race: Evaluation) -> list[str]:
    """A sentence for each model that entered with a grid."""
    ratios = {row["model"]: row["rmse_ratio"] for row in race.standings}
    sentences = []
    for name in race.models:
        members = race.about(name).members
        if not (members and name.endswith(CHOSEN)):
            continue
        scored = [member for member in members if not math.isnan(ratios.get(member, math.nan))]
        if not scored or math.isnan(ratios.get(name, math.nan)):
            continue
        best = min(scored, key=ratios.__getitem__)
        worst = max(scored, key=ratios.__getitem__)
        sentences.append(
            f"Of {count(len(members), 'setting')} of {name.removesuffix(CHOSEN)}, the best in "
            f"hindsight was {best}, with a ratio of {fixed(ratios[best], 3)} to "
            f"{race.name(race.yardstick)}, and the worst had {fixed(ratios[worst], 3)}. "
            f"Choosing the setting at each origin from past errors alone ({name}) gave "
            f"{fixed(ratios[name], 3)}."
        )
    return sentences
