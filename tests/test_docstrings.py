"""Each public function and class explains itself, with an example that runs."""

import doctest
import importlib
import inspect
import re
import socket

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.api.arguments import ModelArguments, Reading

FACES = ("", ".spec", ".toolkit", ".data", ".equations", ".statespace")
PACKAGES = [importlib.import_module(f"macrorace{face}") for face in FACES]
PUBLIC = {
    thing: f"{package.__name__}.{name}"
    for package in PACKAGES
    for name in getattr(package, "__all__", ())
    if inspect.isfunction(thing := getattr(package, name)) or inspect.isclass(thing)
}
every_public_name = pytest.mark.parametrize("thing", PUBLIC, ids=PUBLIC.values())


def documented(thing):
    """The names that head an entry, as in `lower, upper: The edges`."""
    heads = re.findall(r"^ +((?:\**\w+, )*\**\w+):", inspect.getdoc(thing), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


def parameters(thing):
    # Users get the first two from a call; the others take a message or one of their own values.
    if thing.__name__ in ("Fit", "RaceResult", "StudyResult") or (
        inspect.isclass(thing) and issubclass(thing, Exception | str)
    ):
        return set()
    return {name for name in inspect.signature(thing).parameters if not name.startswith("_")}


@every_public_name
def test_the_docstring_is_complete(thing):
    text = thing.__doc__ or ""
    assert ">>>" in text
    assert parameters(thing) - documented(thing) == set()
    if inspect.isfunction(thing) and thing.__annotations__["return"] is not None:
        assert re.search(r"^ *(Returns|Yields):", text, re.MULTILINE)


def test_shared_keywords_are_documented_once():
    assert set(Reading.__annotations__) <= documented(macrorace.load_data)
    assert set(ModelArguments.__annotations__) - set(Reading.__annotations__) <= documented(
        macrorace.estimate
    )


@every_public_name
def test_the_examples_run(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MACRORACE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("It went online."))
    names = vars(inspect.getmodule(thing)) | {"macrorace": macrorace, "np": np, "pd": pd}
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    output = []
    for examples in doctest.DocTestFinder().find(thing, globs=names):
        runner.run(examples, out=output.append)
    assert runner.tries
    assert not runner.failures, "".join(output)
