"""The small euro-area model (SEAM) of Brandão de Brito and Duarte (2005)."""

from macrorace_plugins.seam.model import plugin

__all__ = ["plugin"]
