"""Series, models, data and units in words. The user's own labels come before all of these."""

from collections import Counter
from collections.abc import Mapping
from typing import Protocol

from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.data.vocabulary import VOCABULARY
from macrorace.scoring.combine import CHOSEN
from macrorace.scoring.measure import Measure
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing

_MODELS = {
    "ar": "Autoregression",
    "arima": "ARIMA",
    "awm": "Area-Wide Model",
    "boosting": "Boosted trees",
    "bridge": "Bridge equations",
    "bvar": "Bayesian VAR",
    "bvar_local": "Local-mean VAR",
    "chronos": "Chronos",
    "dfm": "Dynamic factor model",
    "dsge_sw": "Smets-Wouters",
    "elastic_net": "Elastic net",
    "euromodel": "Dreger-Marcellino",
    "factor": "Factor model",
    "forest": "Random forest",
    "ireland": "Irish model",
    "leading_indicator": "Leading indicators",
    "panel_ridge": "Panel ridge",
    "random_walk": "Random walk",
    "ridge": "Ridge regression",
    "seam": "Small euro-area model",
    "threshold": "Threshold model",
    "ucsv": "Trend plus noise",
    "umidas": "Unrestricted MIDAS",
    "var": "Small VAR",
    "combo_local": "Local-mean average",
    "combo_mean": "Plain average",
    "combo_median": "Median of models",
    "combo_weighted": "Weighted average",
}
# The forecasters that come with the data set `uk`.
_BANK_OF_ENGLAND = {
    "mpr": "Monetary Policy Report",
    "compass_conditional": "Conditional COMPASS",
    "compass_unconditional": "Unconditional COMPASS",
    "bvar_conditional": "Bank's conditional VAR",
    "bvar_unconditional": "Bank's unconditional VAR",
    "baseline_ar": "Bank's autoregression",
    "baseline_random_walk": "Bank's random walk",
}
# The series of `us_monthly` that keep FRED-MD's names.
_INDICATORS = {
    "AMDMNOx": "Orders for durable goods",
    "AWHMAN": "Weekly hours in manufacturing",
    "CES0600000008": "Hourly earnings, goods",
    "CLAIMSx": "Initial jobless claims",
    "CUMFNS": "Capacity utilisation",
    "DPCERA3M086SBEA": "Real consumption",
    "FEDFUNDS": "Federal funds rate",
    "HOUST": "Housing starts",
    "INDPRO": "Industrial production",
    "PERMIT": "Building permits",
    "RETAILx": "Retail sales",
}
_DATA = {
    "awm2001": "the euro area (2001 database)",
    "brito_duarte": "the euro area (Brandão de Brito and Duarte's data)",
    "countries": "five OECD countries",
    "euro_area": "the euro area",
    "euro_area_latest": "the euro area",
    "dreger_marcellino_long": "the euro area (Dreger and Marcellino's series)",
    "ireland": "Ireland",
    "ireland_simulated": "a simulated Ireland",
    "uk": "the United Kingdom",
    "us": "the United States",
    "us_monthly": "the United States (monthly)",
}
# Series that are kept as levels and are in per cent. Every fraction is shown in per cent too.
_PER_CENT = (
    "STN",
    "LTN",
    "RMT",
    "RCC",
    "DOMURT",
    "us_rate_3m",
    "us_rate_10y",
    "FEDFUNDS",
    "CUMFNS",
)
OWN_UNITS = "in the units of the data"


class Described(Protocol):
    @property
    def model(self) -> str | None: ...
    @property
    def kind(self) -> str: ...


def series_name(code: str, labels: Mapping[str, str] | None = None) -> str:
    if labels and code in labels:
        return labels[code]
    if code in VOCABULARY:
        return VOCABULARY[code].label
    return _INDICATORS.get(code, code)


def shipped_name(code: str) -> str:
    """The words for a model that is known only by its name."""
    return _MODELS.get(code, code)


def model_names(
    models: Mapping[str, Described], labels: Mapping[str, str], data: str = ""
) -> dict[str, str]:
    """Each model in words. A name that the user chose stays, and no two models read alike."""
    words = {}
    for code in models:
        words[code] = _model_name(code, models, labels, data)
    uses = Counter(words.values())
    for code, text in words.items():
        if uses[text] > 1 and text != code:
            words[code] = f"{text} ({code})"
    return words


def _model_name(
    code: str, models: Mapping[str, Described], labels: Mapping[str, str], data: str
) -> str:
    if code in labels:
        return labels[code]
    judged = code.removesuffix(UNJUDGED)
    if judged != code and judged in models:
        return f"{_model_name(judged, models, labels, data)} without judgement"
    about = models[code]
    if about.kind == "combination" and code.endswith(CHOSEN):
        return f"{shipped_name(code.removesuffix(CHOSEN))}, setting chosen"
    if about.kind == "outside":
        return _BANK_OF_ENGLAND.get(code, code) if data == "uk" else code
    if about.kind == "combination" or about.model == code:
        return shipped_name(code)
    return code


def data_name(name: str) -> str:
    """To follow "on" or "for". A file keeps its name, and one economy of a study has its own."""
    sources, _, economy = name.partition(": ")
    if economy:
        return economy
    return listing(_DATA.get(source, source) for source in sources.split(" + "))


def level_unit(code: str, transform: Transform | None) -> str:
    if transform == "fraction" or (code in _PER_CENT and transform != "log"):
        return "per cent"
    return OWN_UNITS


def unit(code: str, measure: Measure) -> str:
    """That of a series' values in a measure, such as `per cent on a year earlier`."""
    how = measure.how(code)
    level = level_unit(code, measure.scale.transforms.get(code))
    if how == "level":
        return level
    if how == "year_average" and not measure.scale.is_log(code):
        return f"year average, {level}"
    return measure.label(code)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
