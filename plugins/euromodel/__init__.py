"""Dreger and Marcellino (2003). The model itself is in `euromodel.model`."""

from pathlib import Path

from macrorace_plugins.euromodel.model import EuroModel

plugin = EuroModel(Path(__file__).with_name("euromodel.model"))

__all__ = ["plugin"]
