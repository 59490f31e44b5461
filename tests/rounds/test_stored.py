"""The folder of a round, its page and its workbook."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import load_workbook

import macrorace
from macrorace.api.rounds.inputs import stored_arguments
from macrorace.backtest.rounds.folder import find_rounds, read_record
from macrorace.data.load import load
from macrorace.spec import Change, InputError, Scenario

ROOT = Path(__file__).parents[2]
REASON = '=1+1 <script>alert("strike")</script>'


@pytest.fixture(scope="module")
def stored(shared_economy, paths, stated):
    """A round from files, which are deleted afterwards."""
    economy = shared_economy
    files = economy.folder / "files"
    files.mkdir()
    economy.data.to_csv(files / "data.csv")
    stated(("G", "2020", "year_average", 22)).to_csv(files / "conditions.csv", index=False)
    paths("2020Q1", C=[0.5], reason=[REASON]).to_csv(files / "judgement.csv")
    economy.forecast(origin="2019Q3", out=economy.folder / "earlier")
    economy.table = economy.forecast(
        shutil.copy(economy.model, files),
        data=files / "data.csv",
        conditions=files / "conditions.csv",
        judgement=files / "judgement.csv",
        scenario=Scenario("more", (Change("G", 1, "points"),)),
        draws=50,
        out=economy.folder / "round",
        since=economy.folder / "earlier",
        title="Spring <b>",
        labels={"y": "Output"},
    )
    shutil.rmtree(files)
    shutil.rmtree(economy.folder / "earlier")
    economy.round = Path(shutil.move(economy.folder / "round", economy.folder / "moved"))
    return economy


def test_forecast_csv_is_the_table_and_then_the_origin(stored):
    table = pd.read_csv(stored.round / "forecast.csv")
    assert list(table) == [*stored.table, "origin"]
    assert table["forecast"].tolist() == pytest.approx(stored.table["forecast"], rel=1e-15)
    assert set(table["origin"]) == {"2019Q4"}
    assert find_rounds(stored.folder) == [stored.round]


def test_a_round_runs_again_from_its_folder_alone(stored, tmp_path):
    again = macrorace.forecast(stored.round, out=tmp_path / "again")
    assert again.attrs["notes"][-1].startswith("These are the numbers")
    for path in stored.round.glob("*.csv"):
        assert (tmp_path / "again" / path.name).read_bytes() == path.read_bytes()


def test_a_built_in_data_set_is_kept_with_all_that_is_known_about_it(tmp_path):
    macrorace.forecast("random_walk", data="us", targets="YER", draws=0, out=tmp_path)
    kept = stored_arguments(tmp_path, read_record(tmp_path))["data"]
    shipped = load(["us"])
    pd.testing.assert_frame_equal(kept.frame, shipped.frame, check_exact=True)
    for field in vars(shipped).keys() - {"frame"}:
        assert getattr(kept, field) == getattr(shipped, field), field


def test_the_page_is_one_file_in_which_users_words_stay_words(stored):
    page = (stored.round / "round.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|<img|https?://", page)
    assert "&lt;script&gt;alert" in page
    assert "<h1>Spring &lt;b&gt;</h1>" in page
    sections = set(re.findall(r'<section id="(\w+)"', page))
    assert sections == set(re.findall(r'href="#(\w+)"', page))
    assert len(sections) == 9
    assert "Output" in page


def test_the_workbook_has_two_years_of_history_and_no_formula(stored):
    annual = pd.read_excel(stored.round / "round.xlsx", "Annual").set_index("variable")
    forecast = stored.table.query("variable == 'Y' and scenario == ''")["forecast"]
    expected = [stored.data.loc[year, "Y"].mean() for year in ("2018", "2019")]
    assert annual.loc["Y", ["2018", "2019", "2020"]].tolist() == pytest.approx(
        [*expected, forecast.mean()]
    )
    book = load_workbook(stored.round / "round.xlsx")
    assert book["Judgement"]["D2"].value == REASON
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_a_stored_round_is_replaced_only_on_request(economy, paths, tmp_path):
    folder = tmp_path / "round"
    judgement = paths("2020Q1", C=[1.0])
    economy.forecast(judgement=judgement, out=folder)
    record = json.loads((folder / "round.json").read_text())
    (folder / "round.json").write_text(json.dumps(record | {"date": "2020-02-01T00:00:00+00:00"}))
    economy.forecast(judgement=judgement, out=folder, title="Winter")
    assert json.loads((folder / "round.json").read_text())["date"].startswith("2020-02-01")
    with pytest.raises(InputError, match=r"a different round: its inputs/judgement/table\.csv"):
        economy.forecast(judgement=2 * judgement, out=folder)
    economy.forecast(out=folder, overwrite=True)
    assert not list(folder.rglob("judgement*.csv")) + list(folder.glob("inputs/judgement/*"))


def test_what_would_lose_or_ignore_something_is_refused(stored, tmp_path):
    (tmp_path / "forecast.csv").write_text("mine")
    for keywords, cause in (
        ({"out": tmp_path}, "is not a round, and has a file forecast.csv"),
        ({"out": tmp_path / "forecast.csv"}, "is a file"),
        ({"out": stored.round, "since": stored.round}, "holds the earlier round"),
        ({"since": tmp_path}, "is not a stored round"),
        ({"since": stored.round, "origin": "2018Q4"}, "takes an earlier round"),
        ({"title": "Spring"}, "Add --out"),
        ({"out": tmp_path / "new", "labels": {"Z": "Zed"}}, "for a label 'Z'"),
    ):
        with pytest.raises(InputError, match=cause):
            stored.forecast(**keywords)
    assert [path.name for path in tmp_path.iterdir()] == ["forecast.csv"]
