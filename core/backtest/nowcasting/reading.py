"""From `--monthly`, `--month` and `--lag` to a calendar of releases."""

from dataclasses import replace

from macrorace.backtest.inputs.data import RaceData
from macrorace.backtest.nowcasting.releases import release_calendar
from macrorace.backtest.settings import RaceSettings
from macrorace.data.monthly import read_monthly
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.notes import typed


def with_calendar(data: RaceData, settings: RaceSettings, registry: Registry) -> RaceData:
    """The data with their calendar, if any of the three was given."""
    if not (settings.monthly or settings.month or settings.lag):
        return data
    if len(settings.month) > 1:
        raise InputError("Give one month here. Only a race takes several.")
    dataset = data.dataset
    monthly = None
    notes = list(dataset.notes)
    if settings.monthly:
        monthly = read_monthly(settings.monthly, settings.read, registry.datasets())
        _check_names(data, settings, monthly.strangers, monthly.series)
        if _shares_a_source(settings):
            notes = [note for note in notes if typed(note).kind != "unused_months"]
        notes += monthly.notes
    calendar = release_calendar(monthly, settings.lag, dataset.frame, data.vintages)
    credits = [dataset.credit]
    if monthly is not None and monthly.credit.rstrip(".") not in dataset.credit:
        credits.append(monthly.credit)
    dataset = replace(dataset, notes=tuple(dict.fromkeys(notes)), credit=" ".join(credits).strip())
    return replace(data, dataset=dataset, calendar=calendar)


def refuse_idle_month(settings: RaceSettings) -> None:
    dated = settings.monthly or settings.lag or settings.vintages or settings.nowcast
    if settings.month and not dated:
        raise InputError("--month says how far the monthly data are known. Give --monthly too.")


def _shares_a_source(settings: RaceSettings) -> bool:
    for source in settings.monthly:
        for other in settings.data:
            if source is other or (isinstance(other, str) and other == str(source)):
                return True
    return False


def _check_names(
    data: RaceData, settings: RaceSettings, strangers: frozenset[str], series: list[str]
) -> None:
    """A reading option must fit the quarterly data, the monthly, or a file of another kind."""
    if settings.forecasts or settings.vintages or settings.nowcast:
        return
    for note in map(typed, data.dataset.notes):
        if note.kind == "elsewhere" and note.subject in strangers:
            raise unknown("series", note.subject, [*data.dataset.frame.columns, *series])
