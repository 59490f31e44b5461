"""The panel of five OECD countries that ships with the package."""

from dataclasses import replace
from importlib.resources import files

from macrorace.data.readers.excerpt import Excerpt
from macrorace.data.readers.formats import tables_in
from macrorace.data.readers.options import DEFAULTS

NAME = "countries"


def is_named(source: object) -> bool:
    return isinstance(source, str) and source == NAME


def panel() -> Excerpt:
    content = files("macrorace.data").joinpath("packaged", "oecd_countries.csv").read_bytes()
    (table,) = tables_in(content, NAME, replace(DEFAULTS, encoding="utf-8"))
    return Excerpt(
        table,
        NAME,
        credit="OECD, Quarterly National Accounts.",
        summary="Germany, Spain, Italy, Japan and Mexico, for race --by country",
    )
