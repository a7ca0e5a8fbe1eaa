"""A table that has been read, and its columns as ids, labels and numbers."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from sampler.arrays import Floats, Indices
from sampler.errors import InputError, quoted
from sampler.frames import layout, numerals
from sampler.frames.options import ReadOptions

_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + layout.PADDING
_TOTAL = (
    r"(?i)^(grand |sub-? ?)?(totals?|sum|summe|gesamt|insgesamt|totaal|totale|totalt|total général"
    r"|summa|i alt|yhteensä|razem|celkem|итого|всего|合计|合計|总计|합계):?$"
)


class Batch(NamedTuple):
    """Some rows of text, and the line on which each starts."""

    cells: pl.DataFrame
    lines: pl.Series

    def slice(self, start: int, stop: int | None) -> "Batch":
        return Batch(self.cells[start:stop], self.lines[start:stop])


def without_padding(batch: Batch) -> Batch:
    """Trim the cells, make the empty ones null, and drop the rows that have no other."""
    cells = pl.DataFrame([_trimmed(column) for column in batch.cells])
    if not all(cells.null_count().row(0)):
        return Batch(cells, batch.lines)
    filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return Batch(cells.filter(filled), batch.lines.filter(filled))


def _trimmed(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars(_PADDING).replace("", None)


def as_text(column: pl.Series) -> pl.Series:
    """A typed column as a person would type it: 7.0 is 7."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Object):
        texts = [None if cell is None else str(cell) for cell in column.to_list()]
        return pl.Series(column.name, texts, pl.String)
    return column.cast(pl.String)


class Table:
    """Rows and named columns, with what it takes to point at a cell in a message.

    Attributes
    ----------
    name : str
        The source, as messages call it.
    columns : list of str
        All columns, also those that a lean table doesn't hold.
    notes : list of str
        Guesses and warnings for the user. Reading a column can add to them.
    """

    def __init__(self, name: str, cells: pl.DataFrame, options: ReadOptions) -> None:
        self.name, self.options = name, options
        self.columns = cells.columns
        self.notes: list[str] = []
        self.header = cells.columns  # as typed, so with blanks and repeats
        self.place = "row"
        self.commas_separate = False
        self.locate: Callable[[int], str] = lambda row: f"{self.name}, {self._line_of(row)}"
        self.fetch: Callable[[Indices], pl.DataFrame] | None = None
        self._cells = cells
        self._lines: pl.Series | None = None
        self._stored: dict[str, pl.Series] = {}

    @classmethod
    def from_batches(
        cls,
        name: str,
        header: list[str],
        batches: Callable[[], Iterable[Batch]],
        wanted: Sequence[str],
        options: ReadOptions,
        lean: bool,
    ) -> "Table":
        """Gather rows of text. A lean table calls `batches` again when asked for whole rows."""
        names = layout.unique_names(header)
        found = [names[layout.find_column(column, header, name)] for column in wanted if lean]
        held = list(dict.fromkeys(found)) or names
        used = {made_up for made_up, typed in zip(names, header, strict=True) if typed} | {*found}
        parts, lines = [pl.DataFrame(schema=dict.fromkeys(held, pl.String))], []
        for cells, starts in batches():
            cells.columns = names
            used.update(column.name for column in cells if column.null_count() < len(column))
            _refuse_repeated_header(name, header, Batch(cells, starts))
            parts.append(pl.DataFrame([cells[column] for column in held]))
            lines.append(starts.cast(pl.UInt32))
        table = cls(name, pl.concat(parts), options)
        table.header, table.place = header, "line"
        table.columns = [column for column in names if column in used]
        table._lines = pl.concat(lines) if lines else None
        if lean:
            table.fetch = lambda rows: _gather(batches(), rows, names)
        return table

    def __len__(self) -> int:
        return len(self._cells)

    def column(self, name: str) -> str:
        """The table's own spelling of a column's name."""
        position = layout.find_column(name, self.header, self.name)
        return layout.unique_names(self.header)[position]

    def has(self, name: str) -> bool:
        return layout.folded(name) in map(layout.folded, self.header)

    def where(self, row: int, column: str) -> str:
        """Point at a cell: ``frame.csv, line 7, column 'size'``."""
        return f"{self.locate(int(row))}, column {quoted(self.column(column))}"

    def _line(self, row: int) -> int:
        return row + 1 if self._lines is None else self._lines[row]

    def _line_of(self, row: int) -> str:
        return f"{self.place} {self._line(row)}"

    def set_stored_numbers(self, column: str, numbers: pl.Series) -> None:
        """Record the cells that a spreadsheet holds as numbers, where no decimal mark applies."""
        if numbers.null_count() == len(numbers):
            return
        text = self._cells[column]
        if numbers.null_count() > text.null_count():
            self._stored[column] = numbers
        else:
            whole = text.cast(pl.Int64, strict=False)
            typed = whole if whole.null_count() == numbers.null_count() else numbers
            self._cells = self._cells.with_columns(typed.alias(column))

    def text(self, column: str) -> pl.Series:
        """A column as trimmed text, with null for an empty cell. Accents are composed (NFC)."""
        cells = self._cells[self.column(column)]
        if self._lines is None or cells.dtype != pl.String:
            cells = _trimmed(as_text(cells))
        return cells.str.normalize("NFC") if cells.str.contains(r"[^\x00-\x7f]").any() else cells

    def labels(self, column: str, what: str = "cell") -> pl.Series:
        """A column as text, none of it empty."""
        labels = self.text(column)
        if labels.has_nulls():
            row = labels.is_null().arg_true()[0]
            raise InputError(
                f"{self.where(row, column)}: the {what} is empty{_and_more(labels.null_count())}. "
                f"Fill it in, or remove the row.{self._footer_hint(row)}"
            )
        return labels

    def ids(self, column: str, what: str = "id") -> pl.Series:
        """A column as text that names each row: none of it empty, none repeated."""
        ids = self.labels(column, what)
        hashes = np.sort(ids.hash().to_numpy())  # far less memory than a hash table of text
        if (hashes[1:] == hashes[:-1]).any() and len(
            repeats := (~ids.is_first_distinct()).arg_true()
        ):
            row = repeats[0]
            first = self.locate((ids == ids[row]).arg_true()[0]).removeprefix(f"{self.name}, ")
            raise InputError(
                f"{self.where(row, column)}: the {what} {quoted(ids[row])} is repeated from {first}"
                f"{_and_more(len(repeats))}. Give each {what} one row."
            )
        self._check_totals(ids, column)
        self._check_rounded(ids, column)
        return ids

    def _check_totals(self, ids: pl.Series, column: str) -> None:
        rows = ids.str.contains(_TOTAL).arg_true()
        if not len(rows) or self.options.last_line:
            return
        row = rows[-1]
        doubt = f"{self.where(row, column)}: {quoted(ids[row])} looks like a row of totals"
        if row == len(self) - 1 and self._lines is not None:
            raise InputError(
                f"{doubt}. Pass --last-line {self._line(row) - 1} to leave it out, "
                f"or --last-line {self._line(row)} if it is a unit."
            )
        self.notes.append(f"Warning: {doubt}, but is read as a unit. Remove it if it isn't one.")

    def _check_rounded(self, ids: pl.Series, column: str) -> None:
        cells = self._cells[self.column(column)]
        rounded = ids.str.contains(r"^[0-9]([.,][0-9]+)?[eE]\+[0-9]+$")
        if cells.dtype.is_float():
            rounded = cells.abs() >= 2.0 ** (24 if cells.dtype == pl.Float32 else 53)
        if rounded.any():
            row = rounded.arg_true()[0]
            self.notes.append(
                f"Warning: {self.where(row, column)}: the id {quoted(ids[row])} looks like a long "
                "number that has lost digits. Store the column as text, and export it again."
            )

    def numbers(self, column: str, low: float = 0.0, high: float = math.inf) -> Floats:
        """A column as finite numbers from `low` to `high`."""
        cells = self._cells[self.column(column)]
        if cells.dtype == pl.Float64 or cells.dtype.is_integer():
            values = cells.cast(pl.Float64).fill_nan(None)
            missing = values.is_null()
        else:
            values, missing = self._parsed(column, below_1000=high < 1000)
        if self.options.missing_as_zero and missing.any():
            values = values.set(missing, 0.0)
            self.notes.append(
                f"{self.name}, column {quoted(cells.name)}: {missing.sum():,} missing, "
                "counted as zero."
            )
        array = values.to_numpy(writable=True)
        bad = np.flatnonzero(~(np.isfinite(array) & (array >= low) & (array <= high)))
        if bad.size:
            row = int(bad[0])
            cell = quoted(self.text(column)[row] or "")
            if missing[row]:
                fault = "the number is missing" + ("" if cell == "''" else f" ({cell})")
                remedy = "Fill it in, or pass --missing-as-zero."
            elif not np.isfinite(array[row]):
                fault, remedy = f"{cell} isn't a finite number", "Correct it."
                if self.options.decimal:
                    remedy = "Correct it, or check --decimal."
            else:
                limits = f"below {low:g}" if high == math.inf else f"outside [{low:g}, {high:g}]"
                fault, remedy = f"{cell} is {limits}", "Correct it."
            raise InputError(
                f"{self.where(row, column)}{self._unit(row, column)}: {fault}"
                f"{_and_more(bad.size)}. {remedy}"
            )
        return array

    def _unit(self, row: int, column: str) -> str:
        """Name the row by the first column held, which is its id when one was asked for."""
        first = self._cells.to_series(0)
        label = as_text(first[row : row + 1]).item()
        return "" if first.name == self.column(column) or not label else f" (unit {quoted(label)})"

    def _parsed(self, column: str, below_1000: bool) -> tuple[pl.Series, pl.Series]:
        text = self.text(column)
        stored = self._stored.get(text.name)
        if stored is not None:
            text = text.set(stored.is_not_null(), None)
        mark = self.options.decimal
        if self._cells[text.name].dtype.is_numeric():
            mark = "."
        elif mark is None:
            mark, guess = numerals.decimal_mark(
                text,
                lambda row: self.where(row, column),
                below_1000=below_1000,
                commas_separate=self.commas_separate,
            )
            if guess:
                self.notes.append(
                    f"{self.name}, column {quoted(text.name)}: read with {guess} "
                    "(--decimal overrides)."
                )
        values = numerals.parse(text, mark)
        if stored is not None:
            values = values.fill_null(stored)
        missing = values.is_null()
        if missing.any():
            missing &= text.fill_null("").str.to_lowercase().is_in(numerals.MISSING)
        return values, missing

    def _footer_hint(self, row: int) -> str:
        if self._lines is None or row < max(1, len(self) - 10):
            return ""
        return f" If totals or notes start there, pass --last-line {self._line(row) - 1}."

    def release(self, keep: str) -> None:
        """Free all but one column of a lean table. `rows` can still fetch the others."""
        if self.fetch is not None:
            self._cells = self._cells[self.column(keep)].to_frame()

    def rows(self, positions: Indices) -> pl.DataFrame:
        """All columns of the rows at these increasing positions."""
        held = self._cells[positions]
        rows = held if self.fetch is None else self.fetch(positions)
        if self.fetch and not all(column.equals(rows[column.name]) for column in held):
            raise InputError(f"{self.name} changed while it was being read. Try again.")
        return pl.DataFrame([rows[column] for column in self.columns])


def _and_more(count: int) -> str:
    return f" (the first of {count:,} faults in this column)" if count > 1 else ""


def _refuse_repeated_header(name: str, header: list[str], batch: Batch) -> None:
    named = [(column, cell) for column, cell in zip(batch.cells, header, strict=True) if cell]
    if len(named) > 1 and (named[0][0] == named[0][1]).any():
        same = pl.select(pl.all_horizontal(column == cell for column, cell in named)).to_series()
        if same.any():
            raise InputError(
                f"{name}, line {batch.lines.filter(same)[0]}: the header is repeated, as when "
                "files are joined. Remove that line."
            )


def _gather(batches: Iterable[Batch], rows: Indices, names: list[str]) -> pl.DataFrame:
    parts, start = [pl.DataFrame(schema=dict.fromkeys(names, pl.String))], 0
    for cells, _ in batches:
        first, stop = np.searchsorted(rows, [start, start + len(cells)])
        # Gathered text would share, and so keep alive, the buffers of its whole batch.
        taken = cells[rows[first:stop] - start]
        parts.append(pl.DataFrame(dict(zip(names, map(list, taken), strict=True)), parts[0].schema))
        start += len(cells)
    return pl.concat(parts)
