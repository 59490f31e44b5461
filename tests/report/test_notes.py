from dataclasses import replace

import pytest

from macrorace import RaceResult
from macrorace.backtest.record import table


@pytest.fixture(scope="module")
def documents(make_run, tmp_path_factory):
    """The page and the terminal's text, with spaces evened out."""
    run = make_run(origins=4, targets=("YER",))
    notes = [
        ("ar", "Only mine.", 4, "2000Q1", "2000Q4"),
        ("ar", "Shared always.", 4, "2000Q1", "2000Q4"),
        ("good", "Shared at times.", 1, "2000Q2", "2000Q2"),
        ("poor", "Shared always.", 4, "2000Q1", "2000Q4"),
        ("poor", "Shared at times.", 2, "2000Q1", "2000Q3"),
    ]
    notes = [(*note, "remark", "") for note in notes]
    failures = [(model, "2000Q4", "Lost alike.", "YER") for model in ("good", "poor")]
    run = replace(run, notes=table("notes", notes), failures=table("failures", failures))
    result = RaceResult(run)
    folder = tmp_path_factory.mktemp("notes")
    result.write(folder)
    page = (folder / "report.html").read_text("utf-8")
    return [" ".join(text.split()) for text in (page, result.render())]


@pytest.mark.parametrize(
    ("text", "models"),
    [
        ("Shared always.", "ar, poor:"),
        ("Shared at times.", "good (at 2000Q2), poor (at 2 origins, 2000Q1 to 2000Q3):"),
        ("Lost alike.", "good, poor (YER), at 2000Q4:"),
    ],
)
def test_what_holds_for_several_models_is_said_once_with_their_names(documents, text, models):
    for document in documents:
        assert document.count(text) == document.count("Only mine.") == 1
        assert models in document.partition(text)[0][-120:]


def test_the_page_says_why_a_test_has_no_result(documents):
    assert "Not available: too few origins." in documents[0]
