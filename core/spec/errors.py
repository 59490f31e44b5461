"""Errors whose message is meant for the user, who sees it without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class MacroraceError(Exception):
    """Base of every error that macrorace raises on purpose.

    Examples:
        >>> issubclass(InputError, MacroraceError), issubclass(ModelError, MacroraceError)
        (True, True)
    """


class InputError(MacroraceError, ValueError):
    """Data, a setting or a file is wrong. The command line exits with 2.

    Examples:
        >>> macrorace.estimate("bvra")
        Traceback (most recent call last):
        macrorace.spec.errors.UnknownNameError: Unknown model 'bvra'. Did you mean 'bvar'? ...
    """


class ModelError(MacroraceError):
    """A model could not be estimated or solved. A race records it and goes on.

    Examples:
        >>> failure = ModelError("The search for the mode did not converge.")
    """


class UnsupportedError(InputError):
    """The model has no channel for this shock, or cannot take this condition.

    Args:
        *args: The message.
        series: The conditions at fault, if the model can tell. A nowcast is then imposed without
            them, and the model need not be asked about each in turn.
        contradictory: True if it could hold each of them, but together they break an identity.

    Examples:
        >>> refusal = UnsupportedError("The model has no oil price.", series=["POILU"])
    """

    series: tuple[str, ...] = ()
    contradictory = False

    def __init__(
        self, *args: object, series: Iterable[str] = (), contradictory: bool = False
    ) -> None:
        super().__init__(*args)
        self.series = tuple(series)
        self.contradictory = contradictory


class UnknownNameError(InputError):
    """A name that means nothing here. `what` says what it should have named."""

    what = ""
    name = ""


def unknown(what: str, name: str, known: Iterable[str]) -> UnknownNameError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    names = list(known)
    folded = {candidate.lower(): candidate for candidate in names}
    near = get_close_matches(name.lower(), folded, n=1)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    listing = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    error = UnknownNameError(f"Unknown {what} '{name}'.{hint} Known: {listing or 'none'}.")
    error.what = what
    error.name = name
    return error
