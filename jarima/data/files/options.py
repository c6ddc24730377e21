"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    sheet: str | None = None
    wide: bool | None = None  # a column a series; None to tell from the columns
    missing: tuple[float | str, ...] = ()  # values that stand for a gap
    skip_rows: int | None = None  # above the header
    header_rows: int | None = None
    raw_stamps: bool = False  # whether stamps stay text, since only a fit knows how they are numbered
