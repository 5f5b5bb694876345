"""Driver for the Thorlabs SC10 shutter controller, after its manual (8654-D02)."""

from contextlib import suppress

from drivers.bus.link import UnexpectedValueError
from drivers.bus.prompted import ask_prompted, prompted_wire, require_no_text
from drivers.bus.scpi import parse_switch
from drivers.errors import LinkError, ReplyError
from drivers.shutter.base import ShutterDriver

_MANUAL_MODE = "mode=1"
_MOST_TOGGLES = 2


class SC10(ShutterDriver):
    """It has no command to open or to close, only one that toggles. So it is always asked first."""

    title = "Thorlabs SC10"
    evidence = "The commands are from the manual, and the form of the replies from public drivers."
    wire = prompted_wire("id?", 9600)
    must_ask_to_switch_off = True

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return "SC10" in identity.upper()

    def read_identity(self) -> str:
        # The second try matters here: stray bytes spoil the first command after them.
        return ask_prompted(self.link, "id?", self._parse_identity)

    def switch_off(self) -> None:
        self._enable(False)

    def is_live(self) -> bool:
        # In a timed mode an enabled shutter may be closed only for the moment.
        if self._ask("ens?"):
            return True
        if self._reads_open():
            self.link.wait(self._travel_seconds)
            return self._reads_open()
        return False

    def _move(self, is_open: bool) -> None:
        if is_open:
            if self._ask("interlock?"):
                raise self.failure("its interlock has tripped. Close it, and check the key.")
            for command in ("trig=0", _MANUAL_MODE):
                ask_prompted(self.link, command, require_no_text)
            self.record(mode="manual", trigger="internal")
        self._enable(is_open)

    def _enable(self, enabled: bool) -> None:
        for _ in range(_MOST_TOGGLES):
            if self._ask("ens?") == enabled:
                return
            # Whether a toggle without a reply was heard, only asking again can tell.
            with suppress(LinkError, ReplyError):
                ask_prompted(self.link, "ens", require_no_text, repeatable=False)
        if self._ask("ens?") != enabled:
            raise self.failure("it does not toggle. Check its key and its interlock.")

    def _reads_open(self) -> bool:
        return not self._ask("closed?")

    def _ask(self, query: str) -> bool:
        return ask_prompted(self.link, query, parse_switch)

    def _parse_identity(self, reply: str) -> str:
        if not self.recognises(reply):
            raise UnexpectedValueError(f"it answers {reply!r}, and is not an SC10.")
        return reply
