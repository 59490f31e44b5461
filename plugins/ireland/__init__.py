"""McQuinn, O'Donnell and Ryan (2005). The model itself is in `ireland.model`."""

from pathlib import Path

from macrorace_plugins.ireland.model import Ireland

plugin = Ireland(Path(__file__).with_name("ireland.model"))

__all__ = ["plugin"]
