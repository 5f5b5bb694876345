"""The base of serial devices that echo each command and end their answer with a prompt."""

from sim_instruments.bus.instrument import Instrument


class PromptingInstrument(Instrument):
    link = "serial"
    locks_panel = False
    terminator = ""

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        """Only CR ends a command, and an empty command is answered too."""
        *lines, rest = data.replace(b"\n", b"").split(b"\r")
        if rest and link == "gpib":
            lines, rest = [*lines, rest], b""
        return [line.decode("latin-1") for line in lines], rest
