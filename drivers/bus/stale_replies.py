"""Keeping late replies out on a connection that has no device clear."""

from collections.abc import Callable
from contextlib import suppress

from drivers.bus.settings import Marker

MOST_STALE_LINES = 100
_PATIENCE = 3  # time-outs of silence, after which a reply counts as lost and not as late


class StaleReplies:
    """Tracks which replies may still be on their way.

    After a failure, everything up to the reply to a marker query is stale. But markers can be late
    too, so those that have not been answered are counted.
    """

    def __init__(self, marker: Marker | None) -> None:
        self.marker = marker
        self._unknown = False  # any number of replies may come
        self._unread = 0  # replies known to be due, to commands that were only written
        self._markers_due = 0
        self._query_behind_markers = False

    def note_failure(self) -> None:
        self._unknown, self._unread = True, 0

    def note_unread(self) -> None:
        self._unread += 1

    def note_sent(self, message: str) -> None:
        if self.marker is not None and self.marker.query in message:
            self._markers_due += 1

    def note_awaited(self, message: str) -> None:
        if self._markers_due and not (self.marker and self.marker.query in message):
            self._query_behind_markers = True

    def note_accepted(self, message: str) -> None:
        if self.marker is not None and self.marker.query in message:
            self._markers_due = max(0, self._markers_due - 1)
        else:
            self._markers_due, self._query_behind_markers = 0, False

    def is_late_marker(self, message: str, reply: str) -> bool:
        """Tell whether this reply belongs to an earlier marker, and not to the message."""
        if self.marker is None or not self._markers_due or self.marker.query in message:
            return False
        return self.marker.matches(reply)

    def skip(self, send: Callable[[str], None], receive: Callable[[float], str]) -> None:
        """Read all stale replies. ``receive`` takes the number of time-outs to wait."""
        if self._unknown and self.marker is not None:
            send(self.marker.query)
            self._read_to_marker(self.marker, receive, 1)
            if self._query_behind_markers:
                # That may have been an old marker's reply, with an old reading still behind it.
                with suppress(TimeoutError):
                    while self._markers_due:
                        self._read_to_marker(self.marker, receive, _PATIENCE)
                self._markers_due, self._query_behind_markers = 0, False
        else:
            for _ in range(self._unread):
                receive(1)
        self._unknown, self._unread = False, 0

    def _read_to_marker(self, marker: Marker, receive: Callable[[float], str], wait: int) -> None:
        if not any(marker.matches(receive(wait)) for _ in range(MOST_STALE_LINES)):
            raise ConnectionError("it keeps sending without being asked")
        self._markers_due -= 1
