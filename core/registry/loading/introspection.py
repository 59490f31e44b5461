"""The plugins that a module, class or object stands for."""

import inspect
from types import ModuleType
from typing import Any

from macrorace.spec import InputError


def plugins_in(thing: object) -> list[object]:
    """Plugins from a class, an instance, a list of these, or a module that holds them."""
    if isinstance(thing, list | tuple):
        return [plugin for item in thing for plugin in plugins_in(item)]
    if inspect.isclass(thing):
        try:
            instance = thing()
        except TypeError as error:
            raise InputError(
                f"{thing.__name__} is a class that needs arguments ({error}). Give an instance: "
                f"plugin = {thing.__name__}(...)"
            ) from None
        return _adapted(instance)
    if inspect.ismodule(thing):
        return _plugins_in_module(thing)
    return _adapted(thing)


def _adapted(thing: Any) -> list[object]:
    """A plugin as it is, and another library's forecaster in its adapter."""
    if hasattr(thing, "describe") or not (hasattr(thing, "fit") and hasattr(thing, "predict")):
        return [thing]
    from macrorace.registry.adapters.libraries import forecaster, library_of
    from macrorace.registry.adapters.regressor import regressor

    library = library_of(thing)
    if library is None:
        return [regressor(thing)]
    if library == "statsforecast" and hasattr(thing, "models"):
        return [forecaster(model) for model in thing.models]
    return [forecaster(thing)]


def _plugins_in_module(module: ModuleType) -> list[object]:
    if hasattr(module, "plugin") and not inspect.ismodule(module.plugin):
        return plugins_in(module.plugin)
    if any(inspect.isfunction(getattr(module, hook, None)) for hook in ("describe", "estimate")):
        return [module]
    classes = [
        value
        for value in vars(module).values()
        if inspect.isclass(value) and value.__module__ == module.__name__
        if hasattr(value, "describe")
    ]
    if not classes:
        raise InputError("It defines no plugin. Add `plugin = YourModel()`, or hook functions.")
    return plugins_in(classes)
