"""The ECB's Area-Wide Model: Fagan, Henry and Mestre (2001)."""

from pathlib import Path

from macrorace_plugins.awm.model import Awm

__all__ = ["plugin"]

plugin = Awm(Path(__file__).with_name("awm.model"))
