"""Queries to a serial device that echoes each command and ends its reply with a prompt."""

import re
from collections.abc import Callable
from typing import TypeVar

from drivers.bus.link import Link
from drivers.bus.settings import Marker, Wire

T = TypeVar("T")


def prompted_wire(marker_query: str, baud_rate: int) -> Wire:
    return Wire(
        write_termination="\r",
        read_termination=">",
        baud_rate=baud_rate,
        answers_commands=True,
        marker=Marker(marker_query, rf"{re.escape(marker_query)}[\r\n]"),
    )


def ask_prompted(
    link: Link, command: str, parse: Callable[[str], T], *, repeatable: bool = True
) -> T:
    """Send a command and parse what stands between its echo and the prompt."""

    def unwrap(reply: str) -> T:
        found = re.fullmatch(rf"{re.escape(command)}[\r\n]+(.*?)\s*>", reply, re.S)
        if not found:
            raise ValueError("expected the command's echo and a prompt")
        return parse(found[1])

    return link.query(command, unwrap, repeatable=repeatable)


def require_no_text(reply: str) -> None:
    if reply:
        raise ValueError("expected only the prompt")
