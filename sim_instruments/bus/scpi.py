"""An instrument that speaks SCPI: declared commands and settings, error queue, status bytes."""

import inspect
import math
from collections.abc import Callable
from functools import cache, lru_cache
from types import GeneratorType
from typing import Any, Generic, NamedTuple, TypeVar

from sim_instruments.bus.instrument import Context, Instrument, Waits, Work
from sim_instruments.bus.scpi_syntax import (
    ERROR_TEXTS,
    ScpiError,
    Unit,
    integer,
    match_header,
    show,
    split_message,
)

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])

ERROR_QUEUE_LENGTH = 10


def command(*patterns: str) -> Callable[[Method], Method]:
    """Declare the headers that a method serves; a query's ends in a question mark.

    The method gets the header's choices, then the parameters, as text. It returns the value to
    reply with, or is a generator if it takes time.

    Parameters
    ----------
    *patterns
        Headers as a manual writes them: capitals are the short form, and [brackets] are optional.

    Examples
    --------
    >>> class Hygrometer(ivlab.plugins.ScpiInstrument):
    ...     identity = "Lab,H1,SIMULATED,1"
    ...
    ...     @ivlab.plugins.command("MEASure[:HUMidity]?")
    ...     def humidity(self):
    ...         return 40.0
    """

    def declare(method: Method) -> Method:
        vars(method)["patterns"] = patterns
        return method

    return declare


class Setting(Generic[T]):
    """A value with a command to set it, a query to read it, and a state after ``*RST``."""

    def __init__(self, pattern: str, parse: Callable[[str], T], default: T) -> None:
        self.pattern = pattern
        self.parse = parse
        self.default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instrument: object, owner: type) -> T:
        # Reached only until the instrument has a value of its own under this name.
        return self.default

    def write(self, instrument: "ScpiInstrument", *choices_and_text: str) -> None:
        value = self.parse(choices_and_text[-1])
        previous = getattr(instrument, self.name)
        setattr(instrument, self.name, value)
        instrument.after_setting(self.name, changed=value != previous)

    def read(self, instrument: "ScpiInstrument", *choices: str) -> object:
        return instrument.report(self.name)


class Handler(NamedTuple):
    pattern: str
    call: Callable[..., Any]
    fewest: float  # arguments, the header's choices among them
    most: float


@cache
def _members(model: type) -> dict[str, Any]:
    return {name: member for base in reversed(model.__mro__) for name, member in vars(base).items()}


@cache
def settings_of(model: type) -> dict[str, Setting[Any]]:
    return {name: each for name, each in _members(model).items() if isinstance(each, Setting)}


@cache
def _handlers(model: type) -> list[Handler]:
    handlers = []
    for member in _members(model).values():
        if isinstance(member, Setting):
            choices = sum("|" in node for node in member.pattern.split(":"))
            handlers.append(Handler(member.pattern, member.write, choices + 1, choices + 1))
            handlers.append(Handler(member.pattern + "?", member.read, choices, choices))
        for pattern in getattr(member, "patterns", ()):
            signature = inspect.getfullargspec(member)
            named = len(signature.args) - 1
            fewest = named - len(signature.defaults or ())
            most = math.inf if signature.varargs else named
            handlers.append(Handler(pattern, member, fewest, most))
    return handlers


@lru_cache(maxsize=2048)
def _find(model: type, words: tuple[str, ...], is_query: bool) -> tuple[Handler, tuple[str, ...]]:
    for handler in _handlers(model):
        if handler.pattern.endswith("?") == is_query:
            choices = match_header(handler.pattern, words)
            if choices is not None:
                return handler, choices
    raise ScpiError(-113)


class ScpiInstrument(Instrument):
    """The base class of a simulated instrument that speaks SCPI.

    It answers the common commands, such as ``*IDN?`` and ``*RST``, and keeps an error queue. A
    subclass adds its own with ``command``.

    Attributes
    ----------
    identity
        Its answer to ``*IDN?``. Put SIMULATED in it, so that its runs are marked.
    role, model
        In a plug-in, the same as those of its driver.
    """

    identity: str
    fitted_options = "0"
    stops_at_any_error = False  # otherwise only a syntax error drops the rest of its message

    service_enable = Setting("*SRE", integer(0, 255), 0)
    event_enable = Setting("*ESE", integer(0, 255), 0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.errors: list[int] = []
        self._events = 0

    def after_setting(self, name: str, changed: bool) -> None:
        """Carry out a setting's side effects."""

    def report(self, name: str) -> object:
        """Return what a setting reads back as."""
        return getattr(self, name)

    def admit(self, unit: Unit) -> None:
        """Raise ScpiError if the instrument's state forbids this command."""

    def reset(self) -> None:
        for name in settings_of(type(self)):
            vars(self).pop(name, None)

    def restart(self) -> None:
        self.reset()
        self.clear_status()

    def execute(self, message: str) -> Work:
        self._interrupt_query()
        replies = []
        for unit in split_message(message):
            try:
                result = self.dispatch(unit)
                if isinstance(result, GeneratorType):
                    result = yield from result
            except ScpiError as error:
                self.queue_error(error.code)
                if self.stops_at_any_error or -200 < error.code <= -100:
                    break
                continue
            if result is None:
                self.panel.solve()  # the cell feels each command of a joined message
            else:
                replies.append(show(result))
        return ";".join(replies) if replies else None

    def dispatch(self, unit: Unit) -> object:
        handler, choices = _find(type(self), unit.words, unit.is_query)
        arguments = choices + unit.arguments
        if not handler.fewest <= len(arguments) <= handler.most:
            raise ScpiError(-109 if len(arguments) < handler.fewest else -108)
        self.admit(unit)
        return handler.call(self, *arguments)

    def _interrupt_query(self) -> None:
        if self.next_reply() and not all(reply.late for reply in self.output):
            self.discard_unread()
            self.queue_error(-410)

    def queue_error(self, code: int) -> None:
        self._events |= {1: 32, 2: 16, 4: 4}.get(-code // 100, 8)
        if len(self.errors) < ERROR_QUEUE_LENGTH:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def refuse(self) -> None:
        self.queue_error(-200)

    def nothing_to_say(self) -> None:
        self.queue_error(-420)

    def summary_bits(self) -> int:
        """Return the model's own bits of the status byte."""
        return 0

    def clear_status(self) -> None:
        self.errors.clear()
        self._events = 0

    @command("*STB?")
    def status_byte(self) -> int:
        status = self.summary_bits() | 4 * bool(self.errors) | 16 * bool(self.next_reply())
        status |= 32 * bool(self._events & self.event_enable)
        return status | 64 * bool(status & self.service_enable)

    @command("*IDN?")
    def _identify(self) -> str:
        return self.identity

    @command("*RST")
    def _reset(self) -> None:
        self.reset()

    @command("*CLS")
    def _clear_status(self) -> None:
        self.clear_status()

    @command("*ESR?")
    def _read_events(self) -> int:
        events, self._events = self._events, 0
        return events

    @command("*OPC")
    def _mark_complete(self) -> None:
        self._events |= 1

    @command("*OPC?")
    def _is_complete(self) -> Work:
        yield from self._wait()
        return "1"

    @command("*TST?")
    def _self_test_result(self) -> int:
        return 0

    @command("*OPT?")
    def _fitted_options(self) -> str:
        return self.fitted_options

    @command("*WAI")
    def _wait(self) -> Waits:
        for task in self.tasks:
            yield from task.finish()

    @command("SYSTem:ERRor[:NEXT]?", "STATus:QUEue[:NEXT]?")
    def next_error(self) -> str:
        code = self.errors.pop(0) if self.errors else 0
        return self.error_entry(code)

    def error_entry(self, code: int) -> str:
        return f'{code},"{ERROR_TEXTS[code]}"'
