"""These are the limits on what a file may hold. Each limit is far above any real measurement."""

from ivlab.errors import ReadError

MAX_FILE_BYTES = 50_000_000
MAX_WORKBOOK_BYTES = 100_000_000  # once unpacked
MAX_ROWS = 1_100_000  # a whole Excel sheet fits
MAX_LINE_LENGTH = 1_000_000  # characters
MAX_BLANK_LINES = 100_000  # more than there are other lines
MAX_COLUMNS = 20_000
MAX_CELLS = 5_000_000
MAX_CURVES = 5_000
MAX_TABLES = 1_000
MAX_TEXT_ROWS = 20_000  # rows that are searched for header facts
MAX_TEXT_LENGTH = 300  # of a title or a header entry; the rest is not interpreted


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file that holds more than ``limit`` of something."""
    if count > limit:
        raise ReadError(
            f"The file is too large: it holds more than the limit of {limit:,} {what}. "
            "Split it, or export only the curves."
        )


def check_lines(lines: list[str]) -> None:
    """Refuse text with a line that is too long, or with too many blank lines."""
    check_limit(max(map(len, lines)), MAX_LINE_LENGTH, "characters in one line")
    # Some programs put a blank line after each row, and such a file may be of any length.
    blank = sum(not line.strip() for line in lines)
    check_limit(2 * blank - len(lines), MAX_BLANK_LINES, "blank lines beyond one for each row")
