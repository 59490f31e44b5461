"""The seven series as the paper had them: the Area-Wide Model database of 2001."""

from macrorace.data import builtin
from macrorace.spec import Dataset

NAME = "smets_wouters"
# The first quarter only gives inflation its lag, which leaves the paper's 118 observations.
SAMPLE = ("1970Q2", "1999Q4")

_LEVELS = ("YER", "PCR", "ITR", "LNN", "YED", "WRN")


def paper_data() -> Dataset:
    """The release ends in 1998, so its last quarters grow as they do in `euro_area`."""
    original = builtin("awm2001")
    revised = builtin("euro_area").frame.loc[SAMPLE[0] : SAMPLE[1]]
    frame = original.frame.reindex(revised.index)[[*_LEVELS, "STN"]]
    for name in _LEVELS:
        link = frame[name].last_valid_index()
        frame[name] = frame[name].fillna(revised[name] * frame[name][link] / revised[name][link])
    frame["STN"] = frame["STN"].fillna(revised["STN"])
    return Dataset(
        NAME,
        frame,
        summary="The seven series of Smets and Wouters (2002), from the database of 2001",
        credit=f"{original.credit} From 1998: update 18 of the same database.",
    )
