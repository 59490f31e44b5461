"""The files, the terminal text and the charts of a result."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

from macrorace import InputError, RaceResult, plot_shocks
from macrorace.backtest.record import table
from macrorace.report.charts.palette import styles
from macrorace.report.escape import latex
from macrorace.report.formats import FORMATS
from macrorace.report.shocks import shock_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

FILES = {
    *("scores.csv", "subperiods.csv", "leaderboard.csv", "tests.csv", "pit.csv"),
    *("report.html", "tables.md", "tables.tex", "tables.xlsx"),
}
HOSTILE = '=1+1"><script>x</script>$\\frac$\x1b'
SYMBOLS = "".join(map(chr, [*range(0xA0, 0x250), *range(0x370, 0x400)])) + "€≤→₂™…ﬁ日本Жế😀"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def responses(models, variables=("YER", "STN"), scenario="monetary"):
    rows = [
        (scenario, variable, quarter, -(k + 1) * quarter * (6 - quarter) / 100, model, "percent")
        for k, model in enumerate(models)
        for variable in variables
        for quarter in range(1, 7)
    ]
    return table("shocks", rows)


def full_run(make_run, name="good", target="YER", text="did not converge"):
    """A run with something in every table."""
    run = make_run(
        {"ar": 1.0, name: 0.5, "poor": 2.0},
        targets=(target, "STN"),
        skipped={"ireland": f"needs IHR; {text}"},
        scenarios={"monetary": {"summary": text, "missing": {"poor": f"no channel {text}"}}},
        caveats=["simulated data"],
        notes=[text],
        command=text,
        about={name: {"summary": text, "citation": text, "options": {text: text}}},
    )
    return replace(
        run,
        failures=table("failures", [(name, "2001Q1", text, None)]),
        notes=table("notes", [(name, text, 1, "2001Q1", "2001Q1", "remark", "")]),
        shocks=responses(["ar", name], (target, "STN")),
        published=table("published", [(name, target, 2, 0.777, 0.666), ("old", target, 2, 9, 8)]),
    )


def figures(result, target="YER"):
    return [
        *(result.plot_leaderboard(), result.plot_paths(target), result.plot_fan(target)),
        *(result.plot_losses(), result.plot_losses(target), result.plot_pit()),
        result.plot_shocks(),
    ]


def sheets(folder):
    return openpyxl.load_workbook(folder / "tables.xlsx").worksheets


@pytest.fixture(scope="module")
def written(make_run, tmp_path_factory):
    result, folder = RaceResult(full_run(make_run)), tmp_path_factory.mktemp("run")
    result.write(folder)
    return result, folder


def test_the_files_hold_the_tables_at_full_precision(written):
    result, folder = written
    assert {path.name for path in folder.iterdir()} == FILES
    stored = pd.read_csv(folder / "scores.csv", converters={"rmse": float})
    assert stored["rmse"].tolist() == result.scores["rmse"].tolist()
    sheet = pd.read_excel(folder / "tables.xlsx", "RMSE", header=1).set_index(["model", "horizon"])
    expected = result.scores.query("variable == 'YER'").set_index(["model", "horizon"])["rmse"]
    assert sheet["YER"].to_dict() == pytest.approx(expected.to_dict(), rel=1e-14)


def test_every_output_shows_the_caveats(written):
    result, folder = written
    texts = [(folder / name).read_text("utf-8") for name in FILES - {"tables.xlsx"}]
    texts += [*map(result.render, FORMATS), result._repr_html_(), result.summary]
    texts += [sheet["A1"].value for sheet in sheets(folder)]
    texts += [" ".join(text.get_text() for text in figure.texts) for figure in figures(result)]
    assert all("simulated data" in " ".join(text.split()) for text in texts)


def test_the_terminal_marks_the_best_explains_gaps_and_ends_with_the_ranking(make_run):
    run = full_run(make_run)
    run = replace(run, manifest=replace(run.manifest, caveats=()))
    lines = RaceResult(run).render().splitlines()
    first = lines.index("RMSE, 2 quarters ahead")
    rows = [line.split() for line in lines[first + 2 : first + 10]]
    assert rows[0] == ["model", "YER", "STN"]
    assert [row[0] for row in rows if row[1].startswith("*")] == ["good"]
    assert rows[4] == ["(published)", "0.777", "-"]
    assert rows[6] == ["old", "(published)", "9.000", "-"]
    assert "- good, at 2001Q1: did not converge" in lines
    assert "- ireland: needs IHR; did not converge" in lines
    assert [line.split()[:2] for line in lines[-3:]] == [["1", "good"], ["2", "ar"], ["3", "poor"]]


def test_the_page_starts_with_the_answer_and_needs_no_network(written):
    result, folder = written
    page = Page((folder / "report.html").read_text("utf-8"))
    assert all(link.startswith("#") for link in page.links)
    expected = [
        *(result.summary.split(". ")[0], "Leaderboard", "RMSE, 2 quarters", "MAE, 4 quarters"),
        *("Cumulative gain", "Forecast paths", "Latest forecast", "CRPS, 2", "No response from"),
        *(
            "Appendix",
            "at 2001Q1",
            "needs IHR",
            "f00d",
            "Expanding",
            "Information set",
            "To reproduce",
        ),
    ]
    position = 0
    for phrase in expected:
        position = page.text.index(phrase, position)


def test_names_stay_text_everywhere(make_run, tmp_path):
    result = RaceResult(full_run(make_run, HOSTILE, f"@{HOSTILE}", HOSTILE))
    result.write(tmp_path)
    for html in ((tmp_path / "report.html").read_text("utf-8"), result._repr_html_()):
        assert "<script>x" not in html
        assert '"><script>' in Page(html).text
    assert "<script>" not in result.render("markdown")
    assert "\\frac" not in result.render("latex")
    assert "\x1b" not in result.render()
    cells = [cell for sheet in sheets(tmp_path) for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    assert set(pd.read_csv(tmp_path / "scores.csv")["model"]) == {"ar", f"'{HOSTILE}", "poor"}
    for figure in (result.plot_leaderboard(), result.plot_shocks()):
        assert figure._repr_png_().startswith(b"\x89PNG")


def change(run, function):
    return replace(run, forecasts=function(run.forecasts), paths=function(run.paths))


NO_DENSITY = dict.fromkeys(["crps", "pit", "q05", "q25", "q50", "q75", "q95"], np.nan)
AWKWARD = {
    "one model": (lambda make: make({"ar": 1.0}), "nothing to compare"),
    "one origin": (lambda make: make(origins=1), "too few origins"),
    "long horizons": (lambda make: make(horizons=range(1, 13), origins=20), "good was"),
    "a faultless rival": (lambda make: make({"ar": 1.0, "oracle": 0.0}), "oracle was"),
    "all faultless": (lambda make: make({"ar": 0.0, "oracle": 0.0}), "no errors to divide by"),
    "an explosion": (lambda make: make({"ar": 1.0, "wild": 1e200}), "No model beat"),
    "only partial rivals": (
        lambda make: make(covers={"good": ["YER"], "poor": ["STN"]}),
        "No rival to ar could be scored on every target",
    ),
    "no outcomes": (
        lambda make: change(make(), lambda f: f.assign(actual=np.nan, crps=np.nan, pit=np.nan)),
        "No forecast has an outcome",
    ),
    "no forecasts": (lambda make: change(make(), lambda f: f[:0]), "No model produced"),
    "no densities": (lambda make: change(make(), lambda f: f.assign(**NO_DENSITY)), "good was"),
    "no history": (lambda make: replace(make(), outcomes=table("outcomes")), "good was"),
    "nothing shared": (
        lambda make: change(make(), lambda f: f.query("(model == 'ar') == (origin < '2004')")),
        "share no origin",
    ),
    "columns as names": (lambda make: make(targets=("model", "horizon")), "good was"),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_race_still_gets_a_report_that_says_so(make_run, tmp_path, case):
    build, phrase = AWKWARD[case]
    result = RaceResult(build(make_run))
    result.write(tmp_path)
    for text in (Page((tmp_path / "report.html").read_text("utf-8")).text, result.render()):
        assert phrase in " ".join(text.split())
        assert not {"nan", "nan%", "None", "<NA>"} & set(text.split())
    assert phrase in result._repr_html_()


def test_a_large_race_stays_under_three_megabytes(make_run):
    from macrorace.report.documents.page import page

    run = make_run({f"m{i}": 1.0 for i in range(15)}, [f"v{i}" for i in range(40)], origins=73)
    html = page(RaceResult(run)._race)
    assert len(html.encode()) < 3e6
    assert ">v39<" in html
    assert "24 of 40 targets" in html


def test_paths_of_a_perfect_forecast_lie_on_the_outcome(make_run):
    result = RaceResult(make_run({"ar": 0.0}, horizons=(6,)))
    for figure in (result.plot_paths("YER"), result.plot_paths("STN"), result.plot_fan("YER")):
        path, outcome = (
            pd.Series(*line.get_data()[::-1]).dropna() for line in figure.axes[0].lines
        )
        assert len(path) >= 7
        assert path.tolist() == pytest.approx(outcome[path.index].tolist())


def test_a_path_that_skips_horizons_is_marked_at_its_forecast_only(make_run):
    run = change(make_run({"ar": 1.0}, origins=1), lambda f: f[f["horizon"] == 4])
    line = RaceResult(run).plot_paths("STN").axes[0].lines[0]
    marked = line.get_ydata()[line.get_markevery()]
    assert marked.tolist() == run.paths.query("variable == 'STN'")["forecast"].tolist()


def test_a_fan_is_as_wide_as_the_predictive_distribution(make_run):
    outer, inner = RaceResult(make_run()).plot_fan("YER", model="poor").axes[0].collections
    for band, z in ((outer, 1.644854), (inner, 0.674490)):
        x, y = band.get_paths()[0].vertices.T
        assert np.ptp(y[x == x.max()]) == pytest.approx(2 * 2.0 * z, rel=1e-5)


def test_a_plot_of_something_absent_is_refused(make_run):
    result = RaceResult(make_run())
    for plot in (
        lambda: result.plot_fan("GDP"),
        lambda: result.plot_fan("YER", model="x"),
        lambda: result.plot_paths("YER", models="x"),
        lambda: result.plot_pit(horizon=3),
        result.plot_shocks,
    ):
        with pytest.raises(InputError):
            plot()


def test_a_model_looks_the_same_in_any_company_and_unlike_the_others():
    many = styles(["seam", "awm", *(f"m{i}" for i in range(13))])
    assert styles(["seam"])["seam"] == many["seam"]
    assert len({style.colour for style in many.values()}) == 15
    assert len({(style.dashes, style.marker) for style in many.values()}) == 15


def test_the_shock_table_keeps_what_models_share_with_the_peak():
    frame = pd.concat([responses(["a", "b"], ("STN", "YER")), responses(["a"], ("own",))])
    view = shock_table(frame)
    assert view["variable"].tolist() == ["YER", "YER", "STN", "STN"]
    assert view.loc[1, ["model", "q1", "q6", "peak", "at"]].tolist() == ["b", -0.1, 0, -0.18, 3]
    assert "own" in set(shock_table(frame[frame["model"] == "a"])["variable"])
    assert shock_table(frame[:0]).empty


def test_the_shock_chart_names_models_without_the_channel():
    frame = responses(["awm", "seam"]).assign(lower=-1.0, upper=1.0)
    frame.attrs = {"missing": {"monetary": {"var": "no rate"}}, "caveats": ["simulated data"]}
    figure = plot_shocks(frame)
    footer = figure.texts[-1].get_text()
    assert "No response from var to monetary: no rate" in footer
    assert "simulated data" in footer
    colours = [line.get_color() for line in figure.axes[0].lines[1:]]
    assert colours == [style.colour for style in styles(["awm", "seam"]).values()]


def test_writing_a_report_imports_no_slow_library(make_run, tmp_path):
    from macrorace.backtest.record import write_run

    write_run(make_run(), tmp_path)
    script = (
        "import sys, macrorace; macrorace.report(sys.argv[1]);"
        "print({'matplotlib', 'arch', 'statsmodels', 'scipy.stats'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr


def test_the_latex_export_compiles_whatever_the_names(make_run, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex on PATH")
    body = RaceResult(full_run(make_run, "[a]_{b}&#%^~", "*Y_Rπ", HOSTILE + SYMBOLS)).render(
        "latex"
    )
    document = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "race.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-interaction=nonstopmode", "race.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout


def test_latex_spells_greek_accents_and_symbols():
    assert latex("Δπ² ≤ 5€, Brandão 日") == (
        r"$\Delta$$\pi$\textsuperscript{2} $\leq$ 5\texteuro{}, Brand\~{a}o {[}U+65E5{]}"
    )


def test_a_file_held_open_is_named_and_the_rest_are_written(
    make_run, tmp_path, monkeypatch, caplog
):
    replace_file = os.replace

    def refuse(source, target):
        if str(target).endswith("tables.xlsx"):
            raise PermissionError(13, "Permission denied", str(target))
        replace_file(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    RaceResult(make_run(origins=5)).write(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == FILES - {"tables.xlsx"}
    assert "tables.xlsx" in caplog.text
    assert "close it" in caplog.text


def test_every_table_and_chart_names_its_measure(written):
    result, folder = written
    for name in ("scores", "subperiods", "tests"):
        table = pd.read_csv(folder / f"{name}.csv")
        named = set(zip(table["variable"], table["measure"], strict=True))
        assert named == {("YER", "growth"), ("STN", "level")}
    html = (folder / "report.html").read_text("utf-8")
    captions = re.findall("<caption>.*?</caption>", html)
    assert len(captions) > 8
    assert all("Measure: " in caption for caption in captions)
    markdown = result.render("markdown")
    assert markdown.count("Measure: ") > markdown.count("\n|:-") + markdown.count("\n|--") > 4
    for figure in figures(result)[:-1]:
        assert "Measure: " in figure.texts[-1].get_text()


@pytest.mark.parametrize(("freq", "unit"), [("Y", "year"), ("M", "month")])
def test_an_annual_or_monthly_race_never_speaks_of_quarters(make_run, tmp_path, freq, unit):
    result = RaceResult(make_run(freq=freq, origins=80), exclude="2060" if freq == "Y" else "1995")
    result.write(tmp_path)
    for text in (Page((tmp_path / "report.html").read_text("utf-8")).text, result.render()):
        assert f"RMSE, 2 {unit}s ahead" in text
        assert "quarter" not in text
    assert result.scores["n"].max() == 80 - (2 if freq == "Y" else 13)


def test_a_hundred_models_are_all_ranked_and_the_leaders_shown(make_run):
    from macrorace.report.documents.page import page

    noise = {"ar": 1.0} | {f"m{i}": 0.3 + i / 20 for i in range(99)}
    result = RaceResult(make_run(noise, targets=("YER",), horizons=(1,), origins=30))
    scores, _, ranking = result.render().partition("Ranking relative")
    assert "\nm0 " in scores
    assert "\nm98 " not in scores
    assert "leading 20 of 100" in " ".join(scores.split())
    assert all(f" {name} " in ranking for name in noise)
    assert result.render("latex").count(r"\begin{tabular}") >= 9
    assert len(page(result._race)) < 250_000
    assert len(result.plot_pit().axes) == 20


def test_the_shock_table_has_units_its_own_calendar_and_room_for_a_large_model():
    frame = responses(["big"], [*(f"x{i}" for i in range(300)), "YER"])
    frame.loc[frame["variable"] == "x0", "response"] = 0.0
    frame.loc[frame["variable"] == "x1", "unit"] = "level"
    frame.loc[frame["variable"] == "x1", "response"] *= 1e-7
    frame.attrs["frequency"] = "annual"
    view = shock_table(frame)
    assert list(view.columns[3:]) == ["y1", "y2", "y3", "y5", "y6", "peak", "at", "unit"]
    assert view["variable"].tolist() == ["YER", *(f"x{i}" for i in range(1, 40))]
    assert view.loc[1, ["peak", "unit"]].tolist() == [
        pytest.approx(-9e-9, rel=1e-6, abs=0),
        "level",
    ]
    assert "40 of 301" in view.attrs["notes"][0]
    figure = plot_shocks(frame)
    assert figure.axes[1].get_ylabel() == "Model units from baseline"
    assert "counts years" in figure.texts[-1].get_text()


def test_the_responses_of_many_models_are_a_crowd_and_its_median():
    axes = plot_shocks(responses([f"m{i}" for i in range(31)])).axes[0]
    _, _, median = axes.lines
    assert median.get_ydata()[0] == pytest.approx(-16 * 5 / 100)
