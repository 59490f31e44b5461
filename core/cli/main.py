"""The commands. Each makes one library call; heavy imports wait until one runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import macrorace
from macrorace.cli import flags
from macrorace.cli.flags import Flag
from macrorace.cli.startup import collect_less_garbage

_PLAIN: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}
app = typer.Typer(add_completion=False, **_PLAIN)
data_app = typer.Typer(help="List, show and download data.", **_PLAIN)
app.add_typer(data_app, name="data")

_Command = Callable[..., None]
Model = Annotated[str, typer.Argument(help="A model's name, or a .py, .model or .mod file.")]


def command(*options: Flag, on: typer.Typer = app) -> Callable[[_Command], _Command]:
    def register(function: _Command) -> _Command:
        return on.command(function.__name__.rstrip("_"))(flags.with_flags(function, options))

    return register


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"macrorace {version('macrorace')}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Race macroeconomic models against benchmarks out of sample, and compare their shocks."""


@command(*flags.RACE)
def race(
    output: Any,
    file: Annotated[str | None, typer.Argument(help="A race file; flags override it.")] = None,
    **given: Any,
) -> None:
    """Race models out of sample and write a run folder."""
    from macrorace.api.races import run_race

    output.result(run_race({"file": file, **given}, default_parent=Path("runs")))


@command(
    *flags.SCORING,
    flags.several("--exclude", "A:B", "Periods to leave out of scoring."),
    flags.several("--models", "a,b", "Score these alone, on the origins that they share."),
    flags.MEASURE,
    flags.RELEASE,
    flags.COMPARE,
    flags.TITLE,
    flags.LABEL,
    flags.FORMAT,
)
def report(
    output: Any, folder: Annotated[str, typer.Argument(help="A run folder.")], **given: Any
) -> None:
    """Rewrite a stored race's scores and report, with no refitting."""
    from macrorace.api.races import report

    output.result(report(folder, **given))


@command(flags.PLUGIN, flags.FORMAT)
def models(
    output: Any,
    name: Annotated[str | None, typer.Argument(help="A model to describe in full.")] = None,
    **given: Any,
) -> None:
    """List the models, or show one's series, options and scenarios."""
    output.table(macrorace.models(name, **given))


@command(Flag("--diagnostics", "", "Show tests and fit, not parameters.", bool), *flags.ONE_MODEL)
def estimate(output: Any, model: Model, **given: Any) -> None:
    """Estimate a model and show its parameters."""
    output.table(macrorace.estimate(model, **given))


@command(*flags.ONE_MODEL)
def solve(output: Any, model: Model, **given: Any) -> None:
    """Solve a model and show its stability."""
    output.table(macrorace.solve(model, **given))


@command(
    Flag("--horizon", "N", "Periods ahead; default two years, or 4 of annual data.", int),
    flags.MEASURE,
    Flag("--chart", "FILE", "Draw fan charts to a .png, .svg or .pdf."),
    flags.CONDITIONS,
    flags.JUDGEMENT,
    *flags.ROUND,
    flags.NOWCAST,
    flags.EXOGENOUS,
    flags.DRAWS,
    *flags.PROCESSES,
    *flags.ONE_MODEL,
)
def forecast(
    output: Any,
    model: Annotated[
        str, typer.Argument(help="A model, several with commas between, all, or a stored round.")
    ],
    **given: Any,
) -> None:
    """Forecast from the end of the data, with one model or several."""
    from macrorace.cli.views import show_forecast

    show_forecast(output, model, given.pop("chart", None), given)


@command(
    Flag("--scenario", "NAME|FILE", "Its own, a common one, or a TOML file; default: all."),
    Flag("--size", "X", "The size, in the scenario's own unit.", float),
    Flag("--length", "N", "Periods that the shock lasts; 0 is for good.", int),
    Flag("--quarters", "N", "Periods of response.", int),
    Flag("--baseline", "data", "Deviate from the paths that the data hold after --origin."),
    Flag("--chart", "FILE", "Draw to a .png, .svg or .pdf; between models, runs/shock.png."),
    *flags.PROCESSES,
    *flags.ONE_MODEL,
)
def shock(
    output: Any,
    model: Annotated[str, typer.Argument(help="A model, several with commas, or a pattern.")],
    **given: Any,
) -> None:
    """Show responses to a shock, in one model or across several."""
    from macrorace.cli.views import show_responses

    show_responses(output, model, given.pop("chart", None), given)


@command(
    Flag("--chart", "FILE", "Draw the analysis to a .png, .svg or .pdf."),
    Flag("--since", "DATE", "For the news of dfm: the earlier month or day, such as 2026-06."),
    *flags.ONE_MODEL,
)
def analyse(
    output: Any,
    model: Model,
    name: Annotated[str | None, typer.Argument(help="Leave out to list them.")] = None,
    **given: Any,
) -> None:
    """Run one of a model's own analyses, such as a variance decomposition."""
    from macrorace.cli.views import show_analysis

    show_analysis(output, model, name, given.pop("chart", None), given)


@command(
    Flag("--out", "DIR", "Also write a page there, with the paper's tables and figures."),
    flags.PLUGIN,
    flags.FORMAT,
)
def replicate(output: Any, model: Model, **given: Any) -> None:
    """Show a paper's published results beside ours."""
    from macrorace.cli.output import say

    table = macrorace.replicate(model, **given)
    output.table(table)
    if "page" in table.attrs:
        say(f"Page: {table.attrs['page']}")


@command(flags.DATA, flags.MONTHLY, flags.OPTION, flags.PLUGIN, flags.FORMAT)
def check(output: Any, model: Model, **given: Any) -> None:
    """Check that a plugin keeps the contract. Exits with 1 if it does not."""
    table = macrorace.check(model, **given)
    output.table(table)
    if (table["result"] == "failed").any():
        raise SystemExit(1)


@command(
    Flag("--kind", "KIND", "python (default), or equations for a model file."),
    Flag("--out", "DIR", "The folder to create; default: NAME."),
)
def new(
    output: Any, name: Annotated[str, typer.Argument(help="The model's name.")], **given: Any
) -> None:
    """Write a plugin package to start from."""
    folder = macrorace.new(name, **given)
    output.text(f"Wrote {folder}.\n\n{(folder / 'README.md').read_text(encoding='utf-8')}")


@command(
    Flag("--from", "PROGRAM", "eviews or bimets; by default, told from the text.", str, "from_"),
    Flag("--coefficients", "FILE", "Values for coefficients, which are otherwise estimated."),
    Flag("--frequency", "HOW", "annual, quarterly or monthly; by default, told from the dates."),
)
def convert(
    output: Any, file: Annotated[str, typer.Argument(help="The model's text.")], **given: Any
) -> None:
    """Print an EViews or bimets model as a .model file."""
    output.text(macrorace.convert(file, **given))


@command(flags.PLUGIN, flags.FORMAT, on=data_app)
def list_(output: Any, **given: Any) -> None:
    """List the data sets."""
    output.table(macrorace.datasets(**given))


@command(*flags.READING, flags.PLUGIN, flags.FORMAT, on=data_app)
def show(
    output: Any,
    data: Annotated[list[str], typer.Argument(help="A name or file, or several to join.")],
    **given: Any,
) -> None:
    """Show data as they were understood."""
    output.data(macrorace.load_data(data, **given))


@command(*flags.INTERPOLATION, flags.PLUGIN, flags.FORMAT, on=data_app)
def interpolate(
    output: Any,
    coarse: Annotated[list[str], typer.Argument(help="A file of annual series, or several.")],
    **given: Any,
) -> None:
    """Turn annual series into quarters or months, by Chow and Lin's method."""
    output.data(macrorace.interpolate(coarse, **given))


@command(flags.FORMAT, on=data_app)
def fetch(
    output: Any, name: Annotated[str, typer.Argument(help="euro_area or ireland.")], **given: Any
) -> None:
    """Download current data into the cache."""
    output.data(macrorace.fetch_data(name, **given))


def main() -> None:
    collect_less_garbage()
    # On Windows, click would expand the pattern in --models "EA_*" over the current folder.
    app(prog_name="macrorace", windows_expand_args=False)
