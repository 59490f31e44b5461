"""`round.xlsx`: a round's tables at full precision, with Excel's own fan charts."""

import io
from collections.abc import Iterator
from typing import Any

import pandas as pd

from macrorace.report.documents.workbook import TableSheet
from macrorace.report.escape import plain
from macrorace.report.outlook import recent_years
from macrorace.report.rounds.charts import fan_measure, fan_rows
from macrorace.report.rounds.content import RoundContent

_FANS = "Fan charts"
_BANDS = ("q05", "q25", "q75", "q95")
_MOST_CHARTS = 24
_CHART_ROWS = 16
# Excel's limit, less the headings.
_MOST_ROWS = 1_048_570
_SPLITS = {"contributions": "Contributions", "demand": "Demand", "revision": "Revision"}
_AS_STORED = {"assumptions": "Assumptions", "judgement": "Judgement", "residuals": "Residuals"}


def round_workbook(content: RoundContent) -> bytes:
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        for title, frame in _sheets(content):
            TableSheet(book, title).fill(frame.iloc[:_MOST_ROWS], content.caveat, "")
            if title == _FANS:
                _add_charts(book, frame, first_row=2 if content.caveat else 1)
    return stream.getvalue()


def _sheets(content: RoundContent) -> Iterator[tuple[str, pd.DataFrame]]:
    tables = content.stored.tables
    yield "About", _about(content)
    yield "Annual", _annual(content, "")
    yield "Forecast", content.stored.forecast
    yield _FANS, _fans(content)
    for name, title in _AS_STORED.items():
        if name in tables:
            yield title, tables[name]
    if "scenarios" in tables:
        yield "Scenarios", tables["scenarios"]
        yield "Scenarios by year", _scenarios_by_year(content)
    for name, title in _SPLITS.items():
        if name in tables:
            yield title, tables[name]
        if len(content.by_year.get(name, ())):
            yield f"{title} by year", _years_across(content.by_year[name])


def _about(content: RoundContent) -> pd.DataFrame:
    record = content.record
    rows = [("Round", content.title), ("Made", record.date), ("Origin", record.origin)]
    rows.append(("Data", f"{record.data}. {record.credit}".strip()))
    if record.since:
        rows.append(("Earlier round", f"From {record.since['origin']}, {record.since['date']}"))
    for name, model in record.models.items():
        rows.append((f"Model {name}", model.summary or content.label(name)))
    for name, summary in record.scenarios.items():
        rows.append((f"Scenario {name}", summary))
    for name in record.series:
        rows.append((name, f"{content.label(name)}. {content.unit(name, content.measure)}."))
    rows += [("Note", note) for note in record.notes]
    return pd.DataFrame(rows, columns=["item", "text"])


def _annual(content: RoundContent, scenario: str) -> pd.DataFrame:
    tables = []
    for model in content.record.models:
        years = content.annual_table(model, scenario)
        names = list(years.index)
        words = {
            "model": model,
            "variable": names,
            "label": [content.label(name) for name in names],
            "unit": [content.unit(name, content.annual) for name in names],
        }
        tables.append(pd.DataFrame(words).join(years, on="variable") if names else pd.DataFrame())
    table = pd.concat(tables, ignore_index=True)
    return table[[*table.columns[:4], *sorted(table.columns[4:])]]


def _scenarios_by_year(content: RoundContent) -> pd.DataFrame:
    tables = {name: _annual(content, name) for name in content.record.scenarios}
    return pd.concat(tables, names=["scenario", "row"]).reset_index("scenario")


def _years_across(table: pd.DataFrame) -> pd.DataFrame:
    keys = [name for name in table.columns if name not in ("period", "value")]
    years = table.assign(period=table["period"].str[:4]).set_index([*keys, "period"])["value"]
    return table[keys].drop_duplicates().join(years.unstack("period"), on=keys)


def _fans(content: RoundContent) -> pd.DataFrame:
    """For each series, its recent history and then the leading forecast with its bands."""
    frequency = content.record.frequency
    tables = []
    for name in content.record.series:
        rows = fan_rows(content, name)
        rows = rows.loc[rows["model"] == content.lead_for(name), ["period", "forecast", *_BANDS]]
        measure = fan_measure(content, name)
        past = content.past(name, measure).tail(recent_years(frequency) * frequency.per_year)
        history = pd.DataFrame({"period": past.index.astype(str), "published": past.to_numpy()})
        history = history[~history["period"].isin(rows["period"])]
        table = pd.concat([history, rows], ignore_index=True)
        table.insert(0, "unit", content.unit(name, measure))
        table.insert(0, "label", content.label(name))
        table.insert(0, "variable", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _add_charts(book: Any, table: pd.DataFrame, first_row: int) -> None:
    sheet = book.get_worksheet_by_name(_FANS)
    looks: dict[str, dict[str, Any]] = {
        "q05": {"color": "#98c3e6", "width": 1, "dash_type": "dash"},
        "q25": {"color": "#98c3e6", "width": 1.25},
        "q75": {"color": "#98c3e6", "width": 1.25},
        "q95": {"color": "#98c3e6", "width": 1, "dash_type": "dash"},
        "published": {"color": "#111111", "width": 2},
        "forecast": {"color": "#0072b2", "width": 2},
    }
    columns = list(table.columns)
    groups = list(table.groupby("variable", sort=False))[:_MOST_CHARTS]
    for number, (_, rows) in enumerate(groups):
        first = first_row + int(rows.index[0])
        last = first_row + int(rows.index[-1])
        dates = [_FANS, first, columns.index("period"), last, columns.index("period")]
        chart = book.add_chart({"type": "line"})
        for name, line in looks.items():
            values = [_FANS, first, columns.index(name), last, columns.index(name)]
            chart.add_series({"name": name, "categories": dates, "values": values, "line": line})
        # From their cells, since a name that starts with = would be taken for a formula.
        chart.set_title({"name": [_FANS, first, columns.index("label")], "name_font": {"size": 11}})
        chart.set_y_axis({"name": plain(rows["unit"].iloc[0]), "name_font": {"bold": False}})
        chart.set_x_axis({"label_position": "low"})
        chart.set_legend({"position": "bottom"})
        sheet.insert_chart(first_row + number * _CHART_ROWS, len(columns) + 1, chart)
