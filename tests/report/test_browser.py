"""The pages in Chromium: the choice of models, a phone, the keyboard, the dark theme and print."""

import io
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import macrorace
from macrorace import RaceResult
from macrorace.backtest.record import table
from macrorace.data.vocabulary import DEFAULT_TARGETS
from macrorace.report.documents.page import page as race_page
from macrorace.spec import Chart, Description, Replication
from macrorace.toolkit import ReplicationRow, replication_table

playwright = pytest.importorskip("playwright.sync_api")

QUIET = "disable-gpu disable-quic no-first-run disable-background-networking"
QUIET += " disable-component-update disable-sync"
# The printed area of A4 within the page's margins, in pixels.
A4 = {"width": 703, "height": 1017}
PHONE, LAPTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 800}

DRAWN = """chart => [...chart.querySelectorAll('.mark')]
    .filter(mark => mark.getBoundingClientRect().width > 0)
    .map(mark => mark.querySelector('title').textContent)"""
# Where each line begins and ends, as the chart's own tick labels would be read.
READINGS = """chart => {
    const grid = [...chart.querySelectorAll('.ys line')].map(l => l.getBoundingClientRect().top);
    const ticks = [...chart.querySelectorAll('.ys text')]
        .map(t => Number(t.textContent.replace('−', '-')));
    const read = y => ticks[0] + (y - grid[0]) * (ticks[1] - ticks[0]) / (grid[1] - grid[0]);
    const frame = chart.getBoundingClientRect(), readings = {};
    for (const mark of chart.querySelectorAll('.mark')) {
        if (getComputedStyle(mark).display == 'none') continue;
        const line = mark.querySelector('.line');
        const box = line.getBBox(), place = line.getScreenCTM();
        const [top, bottom] = [box.y, box.y + box.height].map(y => place.d * y + place.f);
        readings[mark.querySelector('title').textContent] = {
            low: read(bottom), high: read(top), share: (bottom - top) / frame.height,
            inside: top >= frame.top && bottom <= frame.bottom,
        };
    }
    return readings;
}"""
UNFOLD = "document.querySelectorAll('details:not(.picker)').forEach(fold => fold.open = true)"
SCROLLING = "[...document.querySelectorAll('.scroll')].filter(t => t.scrollWidth > t.clientWidth)"
PAGE_WIDTH = "document.documentElement.scrollWidth"


class Paper:
    estimate = forecast = lambda self: None

    def describe(self):
        return Description("paper", citation="Smith and Jones")

    def replicate(self, charts):
        rows = [ReplicationRow("Table 1", f"b{k}", 1.0, 1.2, cell=("b", f"h{k}")) for k in range(6)]
        paths = pd.DataFrame({"quarter": [1, 2, 3], "y": [0, 1, 0]})
        figure = Chart("quarter", lines=["y"], title="Figure 1", data=paths)
        return Replication(replication_table(rows), charts=(figure,))


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        flags = [f"--{flag}" for flag in QUIET.split()]
        chromium = driver.chromium.launch(executable_path=program, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def visit(browser, tmp_path_factory):
    """Shows a page's text in one tab. An error in its script, or any request, fails the test."""
    folder, faults = tmp_path_factory.mktemp("pages"), []
    tabs = {}

    def show(html, size=LAPTOP, scripts=True, media="screen", theme="light"):
        if scripts not in tabs:
            tab = tabs[scripts] = browser.new_page(java_script_enabled=scripts)
            tab.on("pageerror", faults.append)
            tab.on("console", lambda message: faults.append(message.text))
            tab.on("request", lambda asked: asked.is_navigation_request() or faults.append(asked))
        path = folder / f"{len(list(folder.iterdir()))}.html"
        path.write_text(html, encoding="utf-8")
        tab = tabs[scripts]
        tab.set_viewport_size(size)
        tab.emulate_media(media=media, color_scheme=theme)
        tab.goto(path.as_uri())
        return tab

    yield show
    assert not faults


@pytest.fixture(scope="module")
def result(make_run):
    """With shipped models, one of them far off, a failure, and a note that names a flag."""
    noise = {"ar": 1.0, "awm": 0.9, "dsge_sw": 0.95, "bvar": 0.5, "var": 4.0}
    about = {name: {"model": name} for name in noise}
    about["var"]["nests"] = ["ar", "awm"]
    run = make_run(noise, about=about, origins=24, notes=["--screen off shows everything"])
    failures = table("failures", [("awm", "2001Q1", "did not converge", None)])
    return RaceResult(replace(run, failures=failures))


@pytest.fixture(scope="module")
def report(result):
    return race_page(result._race)


@pytest.fixture(scope="module")
def pages(make_run, report, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    hundred = {"ar": 1.0} | {f"a_long_name_for_model_{i}": 0.3 + i / 20 for i in range(99)}
    runs = {
        "100 models": make_run(hundred, targets=("YER",), horizons=(1,), origins=12),
        "14 targets": make_run(targets=DEFAULT_TARGETS, horizons=(1,), origins=8),
        "monthly": make_run(targets=("retail_sales_volume",), freq="M", horizons=range(1, 13)),
        "annual": make_run(freq="Y", horizons=(1,), origins=12, unit=1e5),
    }
    texts = {name: race_page(RaceResult(run)._race) for name, run in runs.items()}
    quiet = {"models": "ar,random_walk", "targets": "YER", "origins": "2015", "horizons": 1}
    quiet |= {"draws": 0, "in_process": True, "progress": False}
    study = {"by": "country", "select": "DEU,ITA", "title": "Two", "labels": {"DEU": "Deutschland"}}
    macrorace.race("countries", out=folder / "study", **study, **quiet)
    macrorace.forecast("ar", targets="YER,STN", draws=20, out=folder / "round", in_process=True)
    paths = {
        "study": folder / "study/report.html",
        "round": folder / "round/round.html",
        "replication": macrorace.replicate(Paper(), out=folder / "paper").attrs["page"],
    }
    return {"race": report, **texts} | {name: p.read_text("utf-8") for name, p in paths.items()}


def choose(tab, *models):
    if not tab.locator(".picker").evaluate("picker => picker.open"):
        tab.get_by_text("Choose models").click()
    tab.get_by_role("button", name="Clear all").click()
    for model in models:
        tab.locator(f".switches [value={model}]").check()


def drawn(tab):
    return tab.locator("[data-frame]").evaluate_all(f"charts => charts.map({DRAWN})")


def test_the_charts_draw_the_chosen_models_and_no_other(visit, report):
    tab = visit(report)
    first = drawn(tab)
    choose(tab)
    assert drawn(tab) == [[]] * 7
    choose(tab, "awm", "dsge_sw")
    assert drawn(tab) == [["Area-Wide Model", "Smets-Wouters"]] * 7
    tab.get_by_role("button", name="Reset").click()
    assert drawn(tab) == first


def test_the_axes_follow_the_choice_and_stay_true(visit, report, result):
    tab = visit(report)
    chart = tab.locator("article [data-frame]").nth(1)
    rows = result.forecasts.query("variable == 'YER' and horizon == 2")
    losses = rows.assign(loss=(rows["forecast"] - rows["actual"]) ** 2)
    losses = losses.pivot(index="origin", columns="model", values="loss")
    for model, name in (("var", "Small VAR"), ("dsge_sw", "Smets-Wouters")):
        choose(tab, model)
        gain = np.append(0, 100 * (losses["ar"] - losses[model]).cumsum() / losses["ar"].sum())
        # So scaled, the line ends at 100 (1 - ratio).
        gain /= 1 + np.sqrt(losses[model].sum() / losses["ar"].sum())
        reading = chart.evaluate(READINGS)[name]
        assert reading["inside"]
        assert reading["share"] > 0.7
        expected = pytest.approx([gain.min(), gain.max()], abs=np.ptp(gain) / 200)
        assert [reading["low"], reading["high"]] == expected


def test_without_scripts_the_switches_work_and_the_first_choice_is_in_frame(visit, report):
    tab = visit(report, scripts=False)
    for chart in tab.locator("[data-frame]").all():
        assert all(reading["inside"] for reading in chart.evaluate(READINGS).values())
    tab.get_by_text("Choose models").click()
    assert not tab.get_by_text("Clear all").is_visible()
    tab.locator(".switches [value=bvar]").uncheck()
    assert drawn(tab)[0] == ["Area-Wide Model", "Smets-Wouters"]


def test_tab_stops_only_on_what_can_be_seen(visit, report):
    tab = visit(report, PHONE)
    stop = """() => {
        const stop = document.activeElement, box = stop.getBoundingClientRect();
        const top = document.elementFromPoint(box.left + 3, Math.max(box.top, 0) + 8);
        return [stop.tagName, stop.contains(top) || stop.matches('.scroll')];
    }"""
    stops = []
    for _ in range(40):
        tab.keyboard.press("Tab")
        stops.append(tab.evaluate(stop))
        if stops[-1][0] == "BODY":
            break
    assert [tag for tag, seen in stops[:-1] if tag == "INPUT" or not seen] == []
    tab.locator(".picker summary").press("Enter")
    for _ in range(4):
        tab.keyboard.press("Tab")
    assert tab.evaluate(stop) == ["INPUT", True]
    tab.keyboard.press("Space")
    assert "Bayesian VAR" not in drawn(tab)[0]


def test_on_a_phone_the_names_of_rows_and_the_caption_stay_in_view(visit, pages):
    tab = visit(pages["14 targets"], PHONE)
    scores = tab.locator("#accuracy .scroll").first
    assert scores.evaluate("table => { table.scrollLeft = 400; return table.scrollLeft }") == 400
    for part in ("th[scope=row]", "caption div"):
        box = scores.locator(part).first.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 390


def test_the_dark_theme_shows_the_outcome_light_on_dark(visit, report):
    tab = visit(report, theme="dark")
    choose(tab)
    shot = tab.locator("article [data-frame]").first.screenshot()
    plot = np.asarray(Image.open(io.BytesIO(shot)).convert("L"))[:-30, 60:]
    assert np.median(plot) < 40
    assert (plot > 200).any(axis=0).mean() > 0.9


def test_print_unfolds_every_table_even_without_scripts(visit, pages):
    tab = visit(pages["100 models"], A4, scripts=False, media="print", theme="dark")
    hidden = "rows => rows.filter(row => !row.checkVisibility()).length"
    assert tab.locator("tr, dd").evaluate_all(hidden) == 0
    assert tab.locator(".board th[scope=row]").count() == 100
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"


def test_words_come_first_and_codes_and_flags_in_the_appendix(visit, report, pages):
    tab = visit(report)
    tab.evaluate(UNFOLD)
    body, _, appendix = tab.locator("main").inner_text().rpartition("Appendix")
    assert not re.search(r"--[a-z]|\bYER\b|\bSTN\b|\bLevel\b", body)
    assert "Short-term interest rate: per cent" in body
    assert "Area-Wide Model failed" in tab.locator(".summary").inner_text()
    assert all(text in appendix for text in ("--screen", "--data", "YER", "did not converge"))
    assert "<h1>Two</h1>" in pages["study"]
    assert ">Deutschland</a>" in pages["study"]


@pytest.mark.parametrize(
    "kind",
    ["race", "100 models", "14 targets", "monthly", "annual", "study", "round", "replication"],
)
def test_every_page_fits_a_laptop_a_phone_and_paper(visit, pages, kind):
    tab = visit(pages[kind], theme="dark")
    tab.evaluate(UNFOLD)
    assert tab.evaluate(f"{SCROLLING}.length") == 0
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(21, 24, 28)"

    tab.set_viewport_size(PHONE)
    assert tab.evaluate(PAGE_WIDTH) == 390
    heights = "charts => charts.map(chart => chart.getBoundingClientRect().height)"
    assert min(tab.locator(":not(.small) > * > .chart").evaluate_all(heights), default=200) >= 160

    tab.set_viewport_size(A4)
    tab.emulate_media(media="print")
    assert tab.evaluate(PAGE_WIDTH) == A4["width"]
    bottom = "summary => summary.getBoundingClientRect().bottom + scrollY"
    assert tab.locator(".summary").evaluate(bottom) < A4["height"]
