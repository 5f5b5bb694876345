"""What source-meters with a SCPI command set share."""

from drivers.bus.scpi import ScpiDriver, Value, spell
from drivers.smu.base import SourceMeterDriver
from drivers.smu.plan import Plan

TERMINALS = {"front": "FRON", "rear": "REAR"}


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
        self.confirm(setting, *self._before_level(plan), *spell(setting), step=plan.level_step)

    def _before_level(self, plan: Plan) -> tuple[str, ...]:
        return ()
