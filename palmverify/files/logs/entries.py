"""The rows of a log, as any of its readers finds them."""

from dataclasses import dataclass

from palmverify.files.tables.columns import Columns, Row


@dataclass(frozen=True)
class Entries(Columns):
    """Rows of text, each with its line number.

    Attributes
    ----------
    doubt
        Why the names of the columns are not known, though there is a header.
    named_in_line
        Each line names its own values, so a line may well lack the objective.
    stored
        The numbers come from arrays. They are exact, and a line is an entry.
    """

    rows: list[Row]
    doubt: str = ""
    named_in_line: bool = False
    stored: bool = False

    def cells(self, place: int) -> list[str]:
        """One column. It is empty in a row that ends before it."""
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def title(self, place: int) -> str:
        """One column, for a message."""
        is_value = self.header and (self.stored or self.named_in_line)
        return (
            super()
            .title(place)
            .removeprefix("column " if is_value and self.header and self.header[place] else "")
        )


def from_records(records: list[tuple[int, dict[str, str]]], *, named_in_line: bool = False) -> Entries:
    """The entries of lines that each map names to values."""
    header = list(dict.fromkeys(name for _, record in records for name in record))
    rows = [(line, [record.get(name, "") for name in header]) for line, record in records]
    return Entries(header, len(header), rows, named_in_line=named_in_line)
