"""The errors of drivers. Messages name the instrument, its address, the command and the cause."""


class DriverError(Exception):
    """An instrument refused a command, reported an error or gave an unusable reply."""


class LinkError(DriverError):
    """An instrument cannot be reached, or did not answer in time."""


class RangeError(DriverError):
    """A value is outside what the instrument can do. Nothing was sent."""


class ReplyError(DriverError):
    """A reply came, but it is garbled, cut short, or not what was asked for."""

    def __init__(self, message: str, reply: str = "") -> None:
        super().__init__(message)
        self.reply = reply


class MismatchError(ReplyError):
    """A reply is well formed, but shows another model or another setting than it should."""


class IdentityError(DriverError):
    """After an outage, another instrument answers at the address. Do not try again."""


class ReplayError(DriverError):
    """A trace cannot be read, or the program did something else than the trace recorded."""
