"""What the window remembers between launches."""

import json
from contextlib import suppress
from typing import Any, TypeVar

from ivlab.bench.config.toml_file import write_whole
from ivlab.errors import WriteError
from ivlab.folders import state_folder

T = TypeVar("T")


class Memory:
    """A JSON file of which any part may be missing or damaged."""

    def __init__(self) -> None:
        self._path = state_folder() / "window.json"
        self._data: dict[str, Any] = {}
        self.problem = ""
        try:
            self._data = json.loads(self._path.read_text(encoding="utf-8")) | {}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, TypeError, RecursionError):
            self._set_aside()

    def get(self, key: str, default: T) -> T:
        """Return what is remembered, if it has the type of the default."""
        value = self._data.get(key)
        return value if isinstance(value, type(default)) else default

    def tables(self, key: str) -> dict[str, dict[str, Any]]:
        found: dict[str, Any] = self.get(key, {})
        return {name: table for name, table in found.items() if isinstance(table, dict)}

    def put(self, key: str, value: Any) -> None:
        self._data[key] = value

    def text(self) -> str:
        return json.dumps(self._data, default=str)

    def write(self, text: str) -> None:
        with suppress(WriteError):  # a read-only home must not keep anybody from measuring
            write_whole(self._path, text)

    def _set_aside(self) -> None:
        self.problem = (
            f"The remembered settings in {self._path} could not be read, so the defaults are in "
            "use. Check the sample's limits before you start."
        )
        with suppress(OSError):
            self._path.replace(self._path.with_suffix(".damaged"))
