"""What all pages share: the shades of a ratio, and the cache of compiled templates."""

import pytest

from macrorace.report.documents import markup


@pytest.mark.parametrize(
    ("ratio", "shade"),
    [
        (0.75, "good3"),
        (0.79, "good2"),
        (0.90, "good2"),
        (0.91, "good1"),
        (0.99, ""),
        (1.25, "bad3"),
    ],
)
def test_a_shade_starts_where_its_legend_says(ratio, shade):
    assert markup.shade(ratio) == shade


def test_a_page_is_the_same_with_a_warm_a_damaged_and_an_unwritable_cache(tmp_path, monkeypatch):
    def page(cache):
        monkeypatch.setenv("MACRORACE_CACHE", str(cache))
        markup._environment.cache_clear()
        return markup.render("layout.html", title="Spring", subtitle="", sections={})

    cold = page(tmp_path)
    assert "<h1>Spring</h1>" in cold
    assert page(tmp_path) == cold
    (compiled,) = (tmp_path / "templates").iterdir()
    for length in (200, 20):
        compiled.write_bytes(compiled.read_bytes()[:length])
        assert page(tmp_path) == cold
    assert page(compiled) == cold
