"""One look per model, the same in every race and every chart."""

from collections.abc import Collection, Iterable
from itertools import chain, count
from typing import NamedTuple

# Mostly from the schemes of Okabe and Ito and of Paul Tol. So many are not distinct to every eye,
# so dashes and markers differ too: the pair does not repeat within 28 models.
_COLOURS = (
    *("#666666", "#882255", "#0072b2", "#117733", "#d55e00"),
    *("#009e73", "#aa4499", "#999933", "#cc6677", "#e7298a"),
    *("#e69f00", "#44aa99", "#8c510a", "#56b4e9", "#332288"),
    *("#c1121f", "#7b2cbf", "#005f73"),
)
# The same colours, so ordered that neighbours in a stack of bars differ most.
_PLAIN_ORDER = (2, 4, 5, 10, 6, 13, 12, 7, 8, 14, 11, 15, 0, 3, 9, 16, 1, 17)
_DASHES: tuple[tuple[float, ...], ...] = ((4, 2), (1.2, 1.6), (), (6, 1.6, 1.2, 1.6))
_MARKERS = ("s", "D", "o", "^", "v", "P", "X")


class Style(NamedTuple):
    """`dashes` are in line widths, and `marker` is matplotlib's letter for it."""

    slot: int
    colour: str
    dashes: tuple[float, ...] = ()
    marker: str = ""


OUTCOME = Style(-1, "#111111")
# Beyond this many models no eye can tell the styles apart, and the rest are drawn as one crowd.
MOST_STYLED = 20
CROWD = Style(-2, "#8d949d")


# A slot for each model that ships with macrorace, whether or not it is in the chart. Those after
# the first eighteen share a colour with one that they are seldom drawn beside.
_SHIPPED = (
    *("ar", "arima", "awm", "bvar", "bvar_local", "dsge_sw", "euromodel", "factor", "ireland"),
    *("leading_indicator", "seam", "random_walk", "threshold", "ucsv", "var"),
    *("combo_mean", "combo_weighted", "combo_median"),
    *("chronos", "ridge", "bridge", "umidas", "boosting", "dfm", "elastic_net", "panel_ridge"),
    *("combo_local", "forest"),
)


def styles(models: Iterable[str], first: Collection[str] = ()) -> dict[str, Style]:
    """Other models take, in the order of their names, the slots that no model here uses.

    Those of `first` choose first, so that the leaders of a large field do not look alike.
    """
    names = list(dict.fromkeys(models))
    slots = {name: _SHIPPED.index(name) for name in names if name in _SHIPPED}
    taken = set(slots.values())
    # Slot 0 is grey, which suits a yardstick only.
    order = chain(_PLAIN_ORDER, count(len(_COLOURS)))
    free = (slot for slot in order if slot and slot not in taken)
    others = sorted(set(names) - set(slots), key=lambda name: (name not in first, name))
    slots |= zip(others, free, strict=False)
    return {name: _style(slots[name]) for name in names}


def rival_styles(models: Iterable[str]) -> dict[str, Style]:
    """As `styles`, but a lone model needs no dashes or markers to tell it from others."""
    looks = styles(models)
    if len(looks) == 1:
        return {name: plain_style(0) for name in looks}
    return looks


def plain_style(number: int) -> Style:
    """An unbroken line with no markers, for things that are not rival models."""
    slot = _PLAIN_ORDER[number % len(_PLAIN_ORDER)]
    return Style(slot, _COLOURS[slot])


def _style(slot: int) -> Style:
    colour, dashes = _COLOURS[slot % len(_COLOURS)], _DASHES[slot % len(_DASHES)]
    return Style(slot, colour, dashes, _MARKERS[slot % len(_MARKERS)])
