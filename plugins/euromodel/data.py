"""Stand-ins for the series that the paper had and we lack, and the data sets for its race."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import pandas as pd

from macrorace.data import builtin
from macrorace.spec import Dataset

SAMPLE = ("1991Q1", "2002Q4")
RACE_DATA = "dreger_marcellino"
PAPER_DATA = "dreger_marcellino_long"

# Each is a product of columns with powers. The first that the data allow is used.
_STAND_INS: Mapping[str, Mapping[str, Mapping[str, int]]] = {
    "WT": {"US imports stand in for world trade (WT).": {"us_imports_real": 1}},
    "EER": {
        "The real exchange rate (EER) is EEN*YWD/YED.": {"EEN": 1, "YWD": 1, "YED": -1},
        "The real exchange rate (EER) is CXD/YED.": {"CXD": 1, "YED": -1},
        "The real exchange rate (EER) is EXR*us_cpi/YED.": {"EXR": 1, "us_cpi": 1, "YED": -1},
        "The nominal exchange rate (EEN) stands in for the real one (EER).": {"EEN": 1},
    },
}


def with_stand_ins(data: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Add world trade and the real exchange rate, unless the last quarter of the data has them."""
    current = set(data.columns[data.tail(1).notna().any()])
    added, notes = {}, []
    for name, candidates in _STAND_INS.items():
        usable = [note for note, powers in candidates.items() if set(powers) <= current]
        if name not in current and usable:
            powers = pd.Series(candidates[usable[0]])
            added[name] = (data[powers.index] ** powers).prod(axis="columns", skipna=False)
            notes.append(usable[0])
    return data.assign(**added), tuple(notes)


def paper_data() -> Dataset:
    """The euro area up to 2002Q4, with every variable of Table 5 as a column."""
    source = builtin("euro_area")
    frame = source.frame[source.frame.index <= SAMPLE[1]]
    # Update 18's broad index takes in high-inflation currencies, which hide the euro's fall in the
    # 1990s. The narrow index is carried on from its last quarter, so no level uses later data.
    narrow, broad = builtin("awm2001").frame["EEN"], frame["EEN"]
    link = narrow.index[-1]
    spliced = narrow.reindex(frame.index).fillna(broad * narrow[link] / broad[link])
    frame, notes = with_stand_ins(frame.assign(EEN=spliced))
    demand = frame["PCR"] + frame["GCR"] + frame["ITR"] + frame["XTR"] - frame["MTR"]
    return Dataset(
        PAPER_DATA,
        frame.assign(INV=(frame["YER"] - demand) / 1000, M3R=frame["M3"] / frame["YED"]),
        summary=f"The data of {RACE_DATA} from 1970, to supply lags and trends",
        credit=f"{source.credit} EEN up to 1998: the original Area-Wide Model database.",
        transforms={"INV": "level", "WT": "log", "EER": "log", "M3R": "log"},
        notes=notes,
    )


def race_data() -> Dataset:
    whole = paper_data()
    return replace(
        whole,
        name=RACE_DATA,
        frame=whole.frame[whole.frame.index >= SAMPLE[0]],
        summary="Euro area on the sample of Dreger and Marcellino (2003), with their variables",
    )


DATASETS: Mapping[str, Callable[[], Dataset]] = {RACE_DATA: race_data, PAPER_DATA: paper_data}
