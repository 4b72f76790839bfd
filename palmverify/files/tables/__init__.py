"""Tables."""

from palmverify.files.tables.delimited import (
    COMMENT_MARKS,
    Table,
    find_table,
    locate_column,
    plain_name,
    refuse_doubtful_header,
    refuse_numbered_header,
    search_header,
    too_wide,
)

__all__ = [
    "COMMENT_MARKS",
    "Table",
    "find_table",
    "locate_column",
    "plain_name",
    "refuse_doubtful_header",
    "refuse_numbered_header",
    "search_header",
    "too_wide",
]
