"""Turn bytes into text, whatever the encoding."""

import codecs
import re
from pathlib import Path

from ivlab.errors import ReadError
from ivlab.files.reader.limits import MAX_FILE_BYTES, check_limit

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed archive",
    b"\x89HDF": "an HDF5 file",
}
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a\x00]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 20_000


def load_bytes(path: Path) -> bytes:
    """Return the contents of a regular file that is within the size limit."""
    try:
        if path.is_dir():
            raise ReadError("This is a folder. Name a file in it, or use analyze_files.")
        if path.exists() and not path.is_file():
            raise ReadError("This is not an ordinary file. Save the data to a file first.")
        check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except FileNotFoundError:
        raise ReadError("There is no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ReadError(f"The file cannot be opened ({reason}). Check your access to it.") from None


def decode(data: bytes) -> str:
    """Return the text with LF line ends and without byte-order marks."""
    for signature, name in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ReadError(f"This is {name}. Save or export the data as text or .xlsx.")
    text = _text_of(data)
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, from a terminal's log
    start = text[:_SAMPLE].rstrip("\x00")
    if len(_CONTROL.findall(start)) > 0.02 * len(start) + 2:
        raise ReadError("This is a binary file. Export the data from its program as text or .xlsx.")
    text = _INVISIBLE.sub("", re.sub("\r{0,2}\n|[\r\x0c\u2028]", "\n", text))
    if not text.strip():
        raise ReadError("The file is empty. Check that the measurement was saved.")
    return text


def _text_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:_SAMPLE].rstrip(b"\x00")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.3 * len(start) > 10 * min(even, odd):
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return _repaired(data.decode("utf-8-sig"))
    except UnicodeDecodeError:
        text = data.decode("utf-8-sig", errors="surrogateescape")
    foreign = re.findall("[^\x00-\x7f]", text)
    if 2 * sum(map(bool, map(_STRAY_BYTE.match, foreign))) > len(foreign):
        return _from_code_page(data.removeprefix(codecs.BOM_UTF8))
    # UTF-8 that an editor has added to in another encoding.
    return _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _repaired(text: str) -> str:
    """Undo UTF-8 that a program once opened as Windows-1252, which turns µ into Âµ."""
    if re.search("Â[µ²°]|Î[©¼]|^ï»¿", text):
        try:
            return text.encode("cp1252").decode("utf-8")
        except UnicodeError:
            return re.sub("Â(?=[µ²°])", "", text)
    return text


def _from_code_page(data: bytes) -> str:
    """Decode Western text as such, since a few signs such as µ and ² mislead any detector."""
    if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", data):
        words = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
        if encoding := _eastern_encoding(words):
            return data.decode(encoding, errors="replace")
    # Mac Roman keeps µ where Windows does, but has ° at A1 and Ω at BD.
    is_mac = re.search(rb"\xa1C|[(\[/]\xbd", data)
    return data.decode("mac_roman" if is_mac else "cp1252", errors="replace")


def _eastern_encoding(words: bytes) -> str | None:
    from charset_normalizer import from_bytes

    from ivlab.files.reader.words.vocabulary import count_foreign_words

    # Titles are too short for statistics, so a word that we know is the better evidence.
    known = {page: count_foreign_words(words.decode(page, "replace")) for page in _CODE_PAGES}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    best = from_bytes(words, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else None
