"""What a round adds to each model's task. Bad input ends here, before any fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from macrorace.api.forecasters import Forecasters
from macrorace.api.made import Wanted
from macrorace.api.rounds.cases import explaining_variants
from macrorace.api.rounds.inputs import Inputs, copy_inputs
from macrorace.api.rounds.revision import Earlier, open_earlier
from macrorace.api.rounds.scenarios import choose_scenarios
from macrorace.api.rounds.storing import check_folder, keep_earlier
from macrorace.api.sample import ModelSample
from macrorace.backtest.pipeline.request import Alternatives, Task
from macrorace.backtest.rounds.briefing import Briefing, Guidance, check_taken
from macrorace.backtest.settings import table_of
from macrorace.files import as_path
from macrorace.spec import InputError, Scenario

_FOR_THE_FOLDER = {"title": "--title", "labels": "--label", "overwrite": "--overwrite"}


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundPlan:
    """Every forecast has one. With no folder, scenarios or earlier round, it adds no work.

    Attributes:
        scenarios, briefings: By model. A briefing is filed when its task is made.
        inputs: The copies of the arguments, if the round is to be stored.
    """

    forecasters: Forecasters
    scenarios: Mapping[str, tuple[Scenario, ...]]
    earlier: Earlier | None = None
    folder: Path | None = None
    overwrite: bool = False
    inputs: Inputs = field(default_factory=Inputs)
    briefings: dict[str, Briefing] = field(default_factory=dict)

    def briefed(self, sample: ModelSample, task: Task, wanted: Wanted) -> Task:
        """The task with the user's conditions and judgement, and with the round's other cases."""
        alone = self.forecasters.alone
        briefing = wanted.guidance.for_forecast(sample.information)
        self.briefings[sample.entry.name] = briefing
        bare = task.request
        task = replace(task, request=briefing.given_to(sample.model, bare, alone=alone))
        variants = []
        if self.folder:
            variants += explaining_variants(sample.model, bare, briefing, alone=alone)
        if self.earlier:
            variants += self.earlier.variants(sample, bare, briefing)
        scenarios = self.scenarios[sample.entry.name]
        if not variants and not scenarios:
            return task
        details = self.folder is not None
        others = Alternatives(variants=tuple(variants), scenarios=scenarios, details=details)
        return replace(task, alternatives=others)


def plan_round(values: Mapping[str, Any], forecasters: Forecasters) -> RoundPlan:
    """`values` are the arguments of `forecast`."""
    plan = RoundPlan(
        forecasters=forecasters, scenarios=choose_scenarios(values["scenario"], forecasters)
    )
    is_stored = values["out"] is not None or values["since"] is not None
    for sample in forecasters.samples:
        if is_stored and sample.origin is None:
            raise InputError(
                f"A round needs dated data. Give {sample.entry.name} some with --data."
            )
    if values["since"] is not None:
        plan = replace(plan, earlier=open_earlier(as_path("since", values["since"]), forecasters))
    if values["out"] is None:
        for key, flag in _FOR_THE_FOLDER.items():
            if values[key]:
                raise InputError(f"{flag} is for a stored round. Add --out DIR.")
        return plan
    folder = as_path("out", values["out"])
    table_of("labels", values["labels"] or {})
    inputs = copy_inputs(values, forecasters)
    if plan.earlier:
        if plan.earlier.folder.resolve() == folder.resolve():
            raise InputError(f"{folder} holds the earlier round. Choose another --out.")
        keep_earlier(plan.earlier.folder, plan.earlier.stored.record, inputs)
    check_folder(folder, inputs, overwrite=bool(values["overwrite"]))
    return replace(plan, folder=folder, overwrite=bool(values["overwrite"]), inputs=inputs)


def check_judgement(guidance: Guidance, forecasters: Forecasters) -> None:
    """A lone model answers for itself. Among several, each name must be some model's."""
    samples = forecasters.samples
    if samples and not forecasters.alone:
        statements = guidance.statements("judgement", samples[0].frequency)
        check_taken(statements, [sample.model for sample in samples])
