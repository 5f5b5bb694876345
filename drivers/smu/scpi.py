"""What source-meters with a SCPI command set share."""

from drivers.bus.link import Link
from drivers.bus.scpi import ScpiDriver, Value, spell
from drivers.smu.base import SourceMeterDriver
from drivers.smu.plan import Plan

_TERMINALS = {"front": "FRON", "rear": "REAR"}


def words(plan: Plan) -> tuple[str, str]:
    """Return SCPI's words for the quantity that is sourced and for the one that is limited."""
    return ("VOLT", "CURR") if plan.sources_voltage else ("CURR", "VOLT")


class ScpiSourceMeter(SourceMeterDriver, ScpiDriver):
    _source = ":SOUR"
    _output = ":OUTP"

    def read_identity(self) -> str:
        return self._learn_model(super().read_identity())

    def is_live(self) -> bool:
        return self.ask_switch(self._output)

    def _enable(self, plan: Plan, level: float) -> None:
        self._go_to(plan, level)
        self.command(f"{self._output} ON")
        self.confirm({self._output: True})

    def _go_to(self, plan: Plan, level: float) -> None:
        setting: dict[str, Value] = {f"{self._source}:{words(plan)[0]}": level}
        before = self._before_level(plan, level)
        self.confirm(setting, *before, *spell(setting), step=plan.level_step)

    def _before_level(self, plan: Plan, level: float) -> tuple[str, ...]:
        return ()


class KeithleyWithTerminals(ScpiSourceMeter):
    """A meter with front and rear terminals. ``line_frequency`` only serves time estimates."""

    def __init__(
        self, link: Link, *, terminals: str = "front", line_frequency: int = 50, model: str = "auto"
    ) -> None:
        super().__init__(link, model=model, line_frequency=line_frequency)
        self.require_choice("terminals", terminals, _TERMINALS)
        self._terminals = terminals
        self._terminals_word = _TERMINALS[terminals]
