"""Which folder new runs go to, and which others hold earlier runs."""

from pathlib import Path

from ivlab.folders import data_folder
from ivlab.gui.memory import Memory

_MOST_EARLIER = 10


class DataFolders:
    """``out`` overrides the remembered folder for one launch."""

    def __init__(self, memory: Memory, out: Path | None) -> None:
        self._memory = memory
        self.current = (
            (out or Path(memory.get("folder", "") or data_folder())).expanduser().absolute()
        )
        # The first release, and the command line, write to "runs" wherever they are started.
        names = [*memory.get("earlier_folders", list[str]()), str(Path("runs").absolute())]
        found = dict.fromkeys(Path(name) for name in names if isinstance(name, str))
        self._earlier = [folder for folder in found if folder.is_dir()][-_MOST_EARLIER:]
        memory.put("earlier_folders", list(map(str, self._earlier)))

    def choose(self, folder: Path) -> None:
        self.current = folder
        self._memory.put("folder", str(folder))

    def listed(self) -> list[Path]:
        """Return the folders whose runs are listed. Earlier runs go with the usual folder."""
        earlier = self._earlier if self.current == data_folder().absolute() else []
        return list(dict.fromkeys([self.current, *earlier]))
