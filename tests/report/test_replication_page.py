import pandas as pd
import pytest

import macrorace
from macrorace.spec import Chart, Description, InputError, Replication
from macrorace.toolkit import ReplicationRow as Row
from macrorace.toolkit import replication_table


class Paper:
    estimate = forecast = lambda self: None

    def describe(self):
        return Description("paper", citation="Smith & <b>Jones</b>")

    def replicate(self, charts):
        rows = [
            Row("Table 1", "a", 1.0, 1.05, is_estimate=True, std_error=0.1, cell=("a", "mean")),
            Row("Table 1", "b", 1.0, 1.15, is_estimate=True, std_error=0.1, cell=("b", "mean")),
            Row("Table 1", "c", 1.0, -0.25, is_estimate=True, std_error=0.1, cell=("b", "mean")),
            Row("Table 1", "d", 1.0, float("nan"), is_estimate=True, cell=("d", "mode")),
            Row("Table 2", "<script>", 3.0, 3.0, source="calibrated", is_estimate=True),
        ]
        paths = pd.DataFrame({"quarter": [1, 2, 3], "<i>": [1, 2, 1], "y": [0, 1, 0]})
        figure = Chart("quarter", lines=["<i>", "y"], title="Figure 1: <u>", data=paths)
        return Replication(replication_table(rows), charts=(figure,) if charts else ())


def test_estimates_are_counted_by_sign_and_by_standard_errors():
    table = macrorace.replicate(Paper())
    assert table.attrs["notes"][-1] == (
        "1 of 4 published figures are within tolerance. 2 of 4 estimates have the published sign, "
        "and 2 of the 3 with a published standard error lie within two of them. "
        "Not counted there: 1 of 1 calibrated rows."
    )
    assert list(table.columns[-3:]) == ["is_estimate", "published_std_error", "source"]


def test_the_page_shows_every_figure_and_marks_every_miss(tmp_path):
    table = macrorace.replicate(Paper(), out=tmp_path / "new" / "folder")
    page = table.attrs["page"].read_text(encoding="utf-8")
    body = page.partition("<tbody>")[2]
    assert body.count('class="bad2"') == 3
    assert all(f">{text}</td>" in body for text in ("1.1", "−0.2", "none"))
    assert page.count('<svg class="chart"') == 1
    assert not any(text in page for text in ("<script", "<u>", "<b>Jones", "://"))
    stored = pd.read_csv(tmp_path / "new" / "folder" / "replication.csv")
    assert stored["item"].tolist() == table["item"].tolist()


def test_a_plugin_of_an_earlier_release_gets_a_page_of_tables(tmp_path):
    class Earlier(Paper):
        def replicate(self):
            return Replication(pd.DataFrame({"table": 1, "item": ["a"], "published": 1.0}))

    page = macrorace.replicate(Earlier(), out=tmp_path).attrs["page"].read_text(encoding="utf-8")
    assert "0 of 1 published figures" in page and "#figures" not in page


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        macrorace.replicate(Paper(), out=tmp_path / "taken")
    assert (tmp_path / "taken").read_text() == "mine"
