"""Driver for Wavelabs SINUS LED solar simulators, through the Wavelabs software.

The roles are reversed: this driver listens, and that software connects to it. Messages are XML.
"""

import math
import re
from itertools import count
from xml.etree import ElementTree

from drivers.bus.base import Driver, number, parse_number
from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.roles import Flags

_HARMLESS_CODES = ("0", "-4001")  # a public program lets the second pass too
_PER_CENT_STEP = 0.51


class Sinus(Driver):
    """``recipe`` names a recipe in the Wavelabs software, in which 100 % must be one sun."""

    title = "Wavelabs SINUS"
    evidence = (
        "No manual and no captured reply was seen: the messages are from two public programs."
    )
    wire = Wire(
        connection="listener",
        write_termination="",
        read_termination="</WLRC>",
        timeout=10.0,
        answers_commands=True,
    )
    # Nothing checks who connects, so other computers are shut out unless the user says otherwise.
    default_resource = "TCPIP::127.0.0.1::3334::SOCKET"
    min_suns = 0.01
    max_suns = 1.0

    def __init__(self, link: Link, *, recipe: str = "AM1.5G") -> None:
        super().__init__(link)
        if not (isinstance(recipe, str) and recipe.strip() and recipe.isprintable()):
            raise self.refusal("recipe must be the name of a recipe in the Wavelabs software.")
        self._recipe = recipe
        self._numbers = count()
        self._awaited: int | None = None
        self._own_intensity: float | None = None  # the recipe's, once it has been changed
        self._our_intensity = math.inf
        self._off_messages: list[str] = []
        self._ends_at = -math.inf
        link.is_noise = self._answers_an_earlier_request

    def read_identity(self) -> str:
        self.is_live()
        return "Wavelabs SINUS (recognised by the form of its reply)"

    def switch_on(self, suns: float) -> None:
        self.require_range("the light", suns, self.min_suns, self.max_suns, "suns")
        self._ends_at = -math.inf
        if self.is_live():
            self._request("CancelRecipe")
        self._request("ActivateRecipe", sRecipe=self._recipe)
        intensity = self._parameter("Intensity")
        if abs(intensity - self._our_intensity) > _PER_CENT_STEP:
            self._own_intensity = None  # it was put back, or changed in the software
        if not math.isclose(intensity, 100 * suns):
            if self._own_intensity is None:
                self._own_intensity = intensity
            self._our_intensity = 100 * suns
            self._request("SetRecipeParam", **self._about("Intensity"), sVal=number(100 * suns))
            self._request("ActivateRecipe", sRecipe=self._recipe)
            intensity = self._parameter("Intensity")
        if abs(intensity - 100 * suns) > _PER_CENT_STEP:
            raise self.failure(f"its intensity reads back as {intensity:g} %, not {100 * suns:g}.")
        seconds = self._parameter("Duration") / 1000
        began = self.clock.now()
        self._request("StartRecipe")
        self._ends_at = began + seconds
        self.record(suns=intensity / 100, recipe=self._recipe, recipe_seconds=seconds)

    def seconds_left(self) -> float:
        return max(0.0, self._ends_at - self.clock.now())

    def status(self) -> Flags:
        return () if self.is_live() else ("off",)

    def switch_off(self) -> None:
        self._ends_at = -math.inf
        # During an outage the same messages are used again, or the link would queue them all.
        if not self._off_messages:
            self._off_messages = [self._message("CancelRecipe")]
            if self._own_intensity is not None:  # leave the laboratory's recipe as it was
                about = self._about("Intensity") | {"sVal": number(self._own_intensity)}
                self._off_messages.append(self._message("SetRecipeParam", **about))
        self.link.force(self._off_messages)

    def is_live(self) -> bool:
        return self._request("GetRunStatus", "sStatus") == "running"

    def _parameter(self, name: str) -> float:
        value = self._request("GetRecipeParam", "sVal", **self._about(name))
        try:
            return parse_number(value)
        except ValueError:
            raise self.failure(f"the recipe's {name} is {value!r}, which is no number.") from None

    def _about(self, parameter: str) -> dict[str, str]:
        return {"sRecipe": self._recipe, "iStep": "1", "sDevice": "Light", "sParam": parameter}

    def _message(self, command: str, **attributes: str) -> str:
        root = ElementTree.Element("WLRC")
        self._awaited = next(self._numbers)
        ElementTree.SubElement(root, command, {"iSeq": str(self._awaited), **attributes})
        return ElementTree.tostring(root, encoding="us-ascii").decode("ascii")

    def _request(self, command: str, wanted: str = "iEC", /, **attributes: str) -> str:
        """Send a command and return one attribute of its reply."""

        def parse(reply: str) -> dict[str, str]:
            found = _attributes(reply)
            if not re.fullmatch(r"-?\d+", found.get("iEC", "")):
                raise ValueError("expected an error code")
            if found["iEC"] in _HARMLESS_CODES and wanted not in found:
                raise ValueError(f"expected {wanted}")
            return found

        message = self._message(command, **attributes)
        found = self.link.query(message, parse, repeatable=command != "StartRecipe")
        self._off_messages = []
        if found["iEC"] not in _HARMLESS_CODES:
            reason = found.get("sError", "no reason")
            raise self.failure(f"it refused {command} ({found['iEC']}: {reason}).")
        return found[wanted]

    def _answers_an_earlier_request(self, reply: str) -> bool:
        found = re.search(r"""iSeq=["'](\d{1,9})["']""", reply)
        return found is not None and int(found[1]) != self._awaited


def _attributes(reply: str) -> dict[str, str]:
    """Collect the attributes of all elements, since the inner element's name is not known."""
    start = reply.rfind("<WLRC")  # what comes before it could declare entities
    try:
        root = ElementTree.fromstring(reply[max(start, 0) :])
    except ElementTree.ParseError:
        raise ValueError("expected a WLRC document") from None
    return {name: value for element in root.iter() for name, value in element.attrib.items()}
