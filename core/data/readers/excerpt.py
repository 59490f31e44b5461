"""A table that is open already, and serves wherever a file does."""

from dataclasses import dataclass, replace

from macrorace.data.readers.table import Table


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One economy's rows of a panel, or all of a panel that ships with the package.

    Attributes:
        name: The data set's name, as a report shows it.
    """

    table: Table
    name: str
    credit: str = ""
    summary: str = ""

    def opened(self) -> Table:
        """A copy, since reading a table changes its rows and adds to its notes."""
        table = self.table
        rows = [list(row) for row in table.rows]
        return replace(table, rows=rows, lines=list(table.lines), notes=list(table.notes))

    def __str__(self) -> str:
        return self.name
