"""The data of all a study's economies, and the little of them that each task is handed."""

from collections.abc import Mapping
from functools import partial

from macrorace.backtest.digests import content_digest
from macrorace.backtest.pipeline.archive import Archive
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.backtest.pipeline.panel import CrossSection, PanelView
from macrorace.spec.economies import Windows


class PanelArchive:
    """Every economy's archive cuts its own data, so the others are cut as a race's own are.

    It keeps the windows of one origin, and only the digests of the rest.
    """

    def __init__(self, archives: Mapping[str, Archive]) -> None:
        # Sorted, so that no result depends on the order of a file's rows.
        self._archives = dict(sorted(archives.items()))
        self._digests: dict[Origin, str] = {}
        self._latest: dict[Origin, CrossSection] = {}

    def view(self, own: str, origin: Origin) -> PanelView:
        if origin not in self._latest:
            self._latest = {origin: self._section(origin)}
        return PanelView(own, self._latest[origin])

    def _section(self, origin: Origin) -> CrossSection:
        if origin in self._digests:
            return CrossSection(self._digests[origin], lambda: _windows(self._published(origin)))
        published = self._published(origin)
        contents = {name: (each.published, each.rules) for name, each in published.items()}
        self._digests[origin] = content_digest(contents)
        return CrossSection(self._digests[origin], partial(_windows, published))

    def _published(self, origin: Origin) -> dict[str, Information]:
        """An economy whose data have not begun is left out."""
        published = {}
        for name, archive in self._archives.items():
            information = archive.information(origin)
            if not information.published.empty:
                published[name] = information
        return published


def _windows(published: Mapping[str, Information]) -> Windows:
    return {name: (each.window.data, each.window.scale) for name, each in published.items()}
