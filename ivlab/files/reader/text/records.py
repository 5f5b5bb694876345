"""Write readings that are kept as JSON, as lists in cells or as "V=0.5, I=0.1" as plain rows."""

import json
import re
from collections.abc import Iterator
from itertools import groupby, zip_longest
from typing import Any

from ivlab.files.reader import limits
from ivlab.files.reader.limits import check_limit

_QUOTED_LIST = re.compile(r'"\[([^\[\]"]{1,1000000})\]"')
_UNIT_AFTER = r"(?: [^\s\d,;:=]+2?(?![^\s,;])(?! *[:=(\[]))?"  # but not the next name
_NAMED_VALUE = re.compile(
    rf"([^\W\d][^:=,;\t]{{0,30}}?) *[:=]\s*([-+]?\.?\d(?:[^\s,;]|,(?=\d))*{_UNIT_AFTER})"
)
_TUPLE = re.compile(r"^ *[(\[]([-+\d.eE ]+(?:,[-+\d.eE ]+)+)[)\]],? *$", re.MULTILINE)
_FEWEST_RECORDS = 5  # fewer lines with the same names are a header


def as_rows(text: str) -> str:
    """Return the text with any such readings as a table, and otherwise as it is."""
    if text.lstrip()[:1] in ("{", "[") and (lines := _json_lines(text)):
        return "\n".join(lines) + "\n"
    return "\n".join(_with_names_as_titles(_with_lists_as_rows(_TUPLE.sub(r"\1", text))))


def _json_lines(text: str) -> list[str]:
    for document in (text, "[" + ",".join(filter(str.strip, text.split("\n"))) + "]"):
        try:
            return list(_lines_of("", json.loads(document)))
        except (ValueError, RecursionError):
            continue
    return []


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_scalar, value))


def _line(cells: Any) -> str:
    return "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in cells)


def _lines_of(name: str, node: Any) -> Iterator[str]:
    """Yield single values as settings, and lists of values or of records as tables."""
    if _is_scalar(node):
        yield _line((name, node))
    elif isinstance(node, dict):
        lists = {key: value for key, value in node.items() if _is_flat(value)}
        for key in sorted(node.keys() - lists.keys(), key=lambda k: (not _is_scalar(node[k]), k)):
            yield from _lines_of(key, node[key])
        if lists:
            check_limit(len(lists) * max(map(len, lists.values())), limits.MAX_CELLS, "cells")
            yield from ("", _line([name]), _line(lists), *map(_line, zip_longest(*lists.values())))
    elif all(map(_is_flat, node)):
        yield from map(_line, node)
    elif all(isinstance(item, dict) and all(map(_is_scalar, item.values())) for item in node):
        check_limit(len(node) * len(node[0]), limits.MAX_CELLS, "cells")
        yield from ("", _line(node[0]), *(_line(map(item.get, node[0])) for item in node))
    else:
        for item in node:
            yield from _lines_of(name, item)


def _with_lists_as_rows(text: str) -> Iterator[str]:
    """Give each point a row, where a row holds a whole curve: 1,"[0, 0.1, ...]","[8, 8, ...]"."""
    size = 0
    for line in text.split("\n"):
        parts = _QUOTED_LIST.split(line) if '"[' in line else [line]
        lists = [part.replace(",", " ").split() for part in parts[1::2]]
        if len(lists) < 2 or len(set(map(len, lists))) > 1 or len(lists[0]) < _FEWEST_RECORDS:
            yield line
            continue
        size += len(lists[0]) * sum(map(len, parts[::2]))
        check_limit(size, limits.MAX_FILE_BYTES, "bytes")
        for point in zip(*lists, strict=True):
            parts[1::2] = point
            yield "".join(parts)


def _with_names_as_titles(lines: Iterator[str]) -> Iterator[str]:
    """Turn a long run of lines such as "V=0.5 V, I=12 mA" into titles and rows."""
    for names, run in groupby(lines, _names_in):
        records = list(run)
        if len(names) < 2 or len(records) < _FEWEST_RECORDS:
            yield from records
            continue
        yield _line(names)
        for record in records:
            yield _line(value for _, value in _NAMED_VALUE.findall(record))


def _names_in(line: str) -> tuple[str, ...]:
    if line.count("=") + line.count(":") < 2 or len(line) > limits.MAX_TEXT_LENGTH:
        return ()
    # Anything else on the line, such as bare readings, would be lost.
    is_whole = not re.search(r"[,;\t]\s*[-+]?\d", _NAMED_VALUE.sub("", line))
    return tuple(name for name, _ in _NAMED_VALUE.findall(line)) if is_whole else ()
