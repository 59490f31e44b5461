"""The race that shows what a nowcast is worth."""

from macrorace.spec import Preset


def us_nowcast() -> Preset:
    return Preset(
        summary="US forecasts in each month of the quarter, started from a bridge nowcast",
        settings={
            "data": "us",
            "monthly": "us_monthly",
            "month": [1, 2, 3],
            "nowcast": "bridge",
            "models": ["ar", "bvar_local"],
            "targets": ["YER", "PCR", "ITR", "YED", "STN"],
            "horizons": [1, 2, 4],
            "origins": "1998Q4:2018Q4",
        },
        notes=(
            "The data are as revised, and are cut by each series' publication lag. Forecasters "
            "of the time saw earlier vintages.",
        ),
    )
