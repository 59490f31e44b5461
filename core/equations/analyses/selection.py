"""Which variables an analysis shows, and over how many periods."""

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.spec import InputError


def named_variables(estimated: EstimatedModel) -> list[str]:
    """The targets, if the user chose them; none if they are just the usual ones."""
    model, request = estimated.model, estimated.request
    usual = set(model.forecasts or model.endogenous)
    if not request.data.empty:
        usual &= set(request.data.columns)
    extra = set(request.targets) - set(model.forecasts or model.endogenous)
    if usual <= set(request.targets) and not extra:
        return []
    return [name for name in request.targets if name in estimated.scales]


def shown_variables(estimated: EstimatedModel) -> list[str]:
    """The endogenous ones among the targets, or without targets among those that it forecasts."""
    model = estimated.model
    wanted = estimated.request.targets or model.forecasts or model.endogenous
    shown = [name for name in wanted if name in model.equations]
    if not shown:
        raise InputError(f"{model.name} has no equation for {', '.join(wanted)}.")
    return shown


def equation_of(estimated: EstimatedModel, name: str) -> str:
    """The name of the equation behind a variable, which differs where a `map` renames it."""
    return estimated.structure.partners.get(name, name)


def periods_of(estimated: EstimatedModel, default_years: int) -> int:
    """The option `analysis_periods`, in which 0 stands for the analysis's own default."""
    periods: int = estimated.request.options["analysis_periods"]
    return periods or default_years * estimated.frequency.per_year
