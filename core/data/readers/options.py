"""What a user can say about their files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown
from macrorace.spec.scale import Transform

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read data files. `docs/data.md` describes each field.

    Attributes:
        columns: Our name for a series, and its name or parts of its key in the file.
        transforms: `log`, `level` or `fraction` by series.
        units: How the file holds a series: a word of `units.UNITS` or a multiplier.
        dates: `dmy` or `mdy`, for dates such as 01/04/1999.
        decimal: The decimal mark, `.` or `,`.
        encoding: The encoding of text files that have no byte-order mark.
        sheet: The sheet of a workbook, by name or by number from 1.
        select: Codes joined by dots, such as a country, that a series' key must hold.
        span: The periods to read, such as `1995:2019`.
        frequency: `annual`, `quarterly` or `monthly`. Finer data are averaged to it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    transforms: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    select: str | None = None
    span: str | None = None
    frequency: str | None = None

    def __post_init__(self) -> None:
        for name in ("columns", "transforms", "units"):
            pairs = getattr(self, name)
            if not isinstance(pairs, Mapping):
                raise InputError(f"'{name}' must map series names to values, not be {pairs!r}.")
            texts = {str(key).strip(): str(value).strip() for key, value in pairs.items()}
            if not all(texts) or not all(texts.values()):
                raise InputError(f"'{name}' has an empty name or value: {texts}.")
            object.__setattr__(self, name, texts)
        # A race file may give a year or a sheet as a number.
        for name in ("dates", "decimal", "encoding", "sheet", "select", "span", "frequency"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for transform in self.transforms.values():
            if transform not in get_args(Transform):
                raise unknown("transform", transform, get_args(Transform))
        if self.dates not in (None, "dmy", "mdy"):
            raise unknown("date order", str(self.dates), ("dmy", "mdy"))
        if self.frequency is not None:
            if self.frequency.lower() not in tuple(Frequency):
                raise unknown("frequency", self.frequency, map(str, Frequency))
            object.__setattr__(self, "frequency", self.frequency.lower())
        if self.decimal is not None:
            if self.decimal not in _MARKS:
                raise unknown("decimal mark", self.decimal, ("point", "comma"))
            object.__setattr__(self, "decimal", _MARKS[self.decimal])


DEFAULTS = ReadOptions()
