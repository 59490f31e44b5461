"""Model files: parse, estimate, solve, simulate."""

from macrorace.equations.source import is_linear

__all__ = ["is_linear"]
