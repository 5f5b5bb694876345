"""What every measurement is: declared settings, a plan that can be checked, and its execution."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pymeasure.experiment import Procedure

from ivlab.bench.config.toml_file import suggest
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import SettingError
from ivlab.files.runs.format import column_titles
from ivlab.procedures.parts.settings import Setting

if TYPE_CHECKING:
    from ivlab.running.recorder import Recorder


@dataclass(frozen=True)
class Plan:
    """What a measurement is expected to take, prompts and lamp warm-up aside."""

    route: str
    seconds: float
    points: int | None  # None: it runs by the clock


class Measurement(Procedure):
    """Subclasses declare settings and write ``plan`` and ``execute``. Safety is the bench's."""

    kind: ClassVar[str]
    title: ClassVar[str]
    numbers: ClassVar[tuple[str, ...]]  # the fields of Point that its run file records

    bench: LimitedBench
    recorder: "Recorder"

    def __init_subclass__(cls) -> None:
        cls.DATA_COLUMNS = column_titles(getattr(cls, "numbers", ()))

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        """Return the declared settings, the everyday ones first."""
        names = dict.fromkeys(name for base in cls.__mro__ for name in vars(base))
        found = [item for name in names if isinstance(item := getattr(cls, name, None), Setting)]
        return {item.name: item for item in sorted(found, key=lambda item: item.advanced)}

    @classmethod
    def on(cls, bench: LimitedBench, given: dict[str, Any]) -> Self:
        """Return this measurement with these settings, or raise SettingError."""
        declared, measurement = cls.settings(), cls()
        for name, value in given.items():
            if name not in declared:
                raise SettingError(f"{cls.kind} has no setting {name!r}. {suggest(name, declared)}")
            setattr(measurement, name, declared[name].convert(value))
        measurement.bench = bench
        return measurement

    def plan(self) -> Plan:
        """Refuse what the bench or the sample cannot take. Sends nothing to any instrument."""
        raise NotImplementedError

    def analysis_options(self) -> dict[str, Any]:
        """Return the options of the analysis that follow from the settings."""
        return {}
