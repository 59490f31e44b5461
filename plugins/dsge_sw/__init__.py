"""Smets and Wouters (2002). The model itself is in `smets_wouters.model`."""

from macrorace_plugins.dsge_sw.model import SmetsWouters

plugin = SmetsWouters()

__all__ = ["plugin"]
