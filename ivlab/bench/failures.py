"""Sort the failures of instruments, and put them in words for an operator."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from drivers.errors import DriverError, LinkError, MismatchError, RangeError, ReplyError
from ivlab.bench.config.instruments import ROLE_TITLES
from ivlab.errors import BenchError, SettingError, UnsafeBenchError

# A driver's message starts with the instrument's title and its address.
_TITLE = re.compile(r"(.{1,60}?) at \S")
# The interlock's message lists them as "the smu (its problem); the light (its problem)".
_UNSAFE_SOURCE = re.compile(r"(?:^|; )the ([\w-]+) \((.*?)(?=; the [\w-]+ \(|$)", re.M)
_SILENCE = re.compile("did not answer|could not be reached")
_NAMES = {role: title.lower().replace("lcr", "LCR") for role, title in ROLE_TITLES.items()}


class ExplainedError(BenchError):
    """An error with a summary of one sentence. Its text has the details."""

    def __init__(self, details: str, summary: str) -> None:
        super().__init__(details)
        self.summary = summary


class OutageError(ExplainedError):
    """An instrument is out of reach or has lost its settings. Reconnecting may cure that."""


class NoSignalError(BenchError):
    """A sensor gives no reading that can be believed."""


def is_outage(error: BaseException) -> bool:
    """Tell whether reconnecting may cure this error, from a driver or from the bench."""
    return isinstance(error, LinkError | ReplyError | OutageError | UnsafeBenchError)


def outage_error(error: Exception, details: str = "") -> OutageError:
    found = _TITLE.match(str(error))
    name = f"The {found[1]}" if found else "An instrument"
    if isinstance(error, MismatchError):  # the cable is good, as the answer came whole
        fault = "reports another model or setting than it should: check its address and its panel"
    elif isinstance(error, ReplyError):
        fault = "gives garbled answers: check its power and its cable"
    else:
        fault = "does not answer: check its power and its cable"
    return OutageError(details or str(error), f"{name} {fault}.")


@contextmanager
def driver_errors() -> Iterator[None]:
    """Turn the drivers' errors into ivlab's, which they cannot import."""
    try:
        yield
    except RangeError as error:
        raise SettingError(str(error)) from None
    except DriverError as error:
        raise (outage_error(error) if is_outage(error) else BenchError(str(error))) from None


def explain(error: BaseException) -> tuple[str, str]:
    """Return a short form of an error, and its details if there are any."""
    if isinstance(error, UnsafeBenchError):
        return _unsafe_summary(str(error)), str(error)
    return (error.summary, str(error)) if isinstance(error, ExplainedError) else (str(error), "")


def _unsafe_summary(details: str) -> str:
    """Name every source that the last attempt to switch off could not confirm."""
    last_attempt = details.rpartition("NOT CONFIRMED SAFE: ")[2]
    problems = dict(_UNSAFE_SOURCE.findall(last_attempt))
    names = " and ".join(f"the {_NAMES.get(role, role)}" for role in problems) or "a source"
    silent = bool(problems) and all(map(_SILENCE.search, problems.values()))
    if len(problems) > 1:
        fault = "do not answer" if silent else "do not confirm that they are off"
        remedy = "switch them off at their panels"
    else:
        fault = "does not answer" if silent else "does not confirm that it is off"
        remedy = "switch it off at its panel"
    return f"NOT CONFIRMED SAFE: {names} {fault} and may still be on, so {remedy}."
