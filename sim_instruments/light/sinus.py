"""The software of a Wavelabs SINUS LED solar simulator. It calls the computer and takes XML."""

import math
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from sim_instruments.bus.instrument import Context, Instrument, Work

ROOT_END = b"</WLRC>"
HOUR_MS = 3_600_000.0
DURATIONS = {"AM1.5G": HOUR_MS, "1 sun": HOUR_MS, "flash": 2000.0}
PARAMETER_LIMITS = {"Intensity": 120.0, "Duration": 1e9}
FAILED = -1  # no error code of the real software is known


class Sinus(Instrument):
    terminator = ""
    link = "caller"
    locks_panel = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.recipes = {
            name: {"Intensity": 100.0, "Duration": ms} for name, ms in DURATIONS.items()
        }
        self._active: dict[str, float] | None = None  # a copy, made on activation
        self._run_number = 0
        self._run_end = -math.inf
        self.panel.live_checks.append(("light", lambda: self._running))
        self._cancel()

    @property
    def _running(self) -> bool:
        return self.panel.time < self._run_end

    def restart(self) -> None:
        self._active = None
        self._cancel()

    def take_leftovers(self) -> None:
        self._active = dict(self.recipes["flash"])

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        *documents, rest = data.split(ROOT_END)
        return [(each + ROOT_END).decode("latin-1").strip() for each in documents], rest

    def execute(self, message: str) -> Work:
        sequence = ""
        try:
            request = ElementTree.fromstring(message)[0]
            sequence = request.attrib["iSeq"]
            if request.tag in ("WaitForRunFinished", "WaitForResultAvailable"):
                yield min(max(self._run_end - self.panel.time, 0.0), _timeout(request))
            answer = {"iEC": "0", **self._obey(request.tag, request.attrib)}
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            answer = {"iEC": str(FAILED), "sError": f"Not possible: {error}"}
        pairs = {"iSeq": sequence, **answer}.items()
        text = " ".join(f"""{key}='{escape(value, {"'": "&apos;"})}'""" for key, value in pairs)
        return f"<WLRC><Reply {text}/></WLRC>".encode("ascii", "xmlcharrefreplace").decode()

    def _obey(self, name: str, given: dict[str, str]) -> dict[str, str]:
        match name:
            case "ActivateRecipe":
                self._active = dict(self.recipes[given["sRecipe"]])
            case "StartRecipe":
                self._start()
                return {"sRunID": f"SIMULATED-{self._run_number}"}
            case "CancelRecipe":
                self._cancel()
            case "GetRunStatus":
                return {"sStatus": "running" if self._running else "finished"}
            case "GetRecipeParam":
                return {"sVal": f"{self._step(given)[given['sParam']]:.10g}"}
            case "SetRecipeParam":
                value = float(given["sVal"])
                if not 0 <= value <= PARAMETER_LIMITS[given["sParam"]]:
                    raise ValueError(f"{given['sParam']} is out of range")
                self._step(given)[given["sParam"]] = value
            case "GetResult" if self._active:
                results = {"totalirradiance_300_1200": 8.36 * self._active["Intensity"]}
                return {"sVal": f"{(results | {'Temperature_LedBox_Vis': 25})[given['sParam']]:g}"}
            case "WaitForRunFinished" | "WaitForResultAvailable":
                if self._running:
                    raise ValueError("the run has not finished")
            case _:
                raise LookupError(name)
        return {}

    def _step(self, given: dict[str, str]) -> dict[str, float]:
        if (given["iStep"], given["sDevice"]) != ("1", "Light"):
            raise ValueError("the recipe has no such step")
        return self.recipes[given["sRecipe"]]

    def _start(self) -> None:
        if self._active is None or self._running:
            raise ValueError("a run is in progress" if self._running else "no recipe is active")
        self._run_number += 1
        number, seconds = self._run_number, self._active["Duration"] / 1000
        self._run_end = self.panel.time + seconds
        self.panel.light.shine(self._active["Intensity"] / 100, self.panel.time)
        # Not a task of the instrument, since a server that skips waits would skip the whole run.
        self.faults.call_after(seconds, lambda: self._end_run(number))

    def _end_run(self, number: int) -> None:
        if number == self._run_number:
            self._cancel()
            self.panel.solve()

    def _cancel(self) -> None:
        self._run_number += self._running
        self._run_end = -math.inf
        self.panel.light.shine(0.0, self.panel.time)


def _timeout(request: ElementTree.Element) -> float:
    seconds = float(request.attrib["fTimeout"]) / 1000
    if not seconds >= 0:
        raise ValueError("fTimeout is out of range")
    return seconds
