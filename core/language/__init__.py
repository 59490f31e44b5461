"""Model text to one `Model` value: expressions, derivatives, and a reader for each dialect."""

from macrorace.language.files import (
    MODEL_SUFFIXES,
    dependencies,
    engine_of,
    is_linear,
    model_name,
    open_model,
    possible_dependencies,
)
from macrorace.language.model import Model
from macrorace.language.source import Position

__all__ = [
    "MODEL_SUFFIXES",
    "Model",
    "Position",
    "dependencies",
    "engine_of",
    "is_linear",
    "model_name",
    "open_model",
    "possible_dependencies",
]
