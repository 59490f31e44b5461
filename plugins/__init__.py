"""The models that ship with macrorace, each an ordinary plugin."""
