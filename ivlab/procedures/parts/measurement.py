"""The base class of measurements: declared settings, a plan that can be checked, and execution."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from pymeasure.experiment import Procedure

from ivlab.bench.config.toml_file import suggest
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import SettingError
from ivlab.files.runs.format import NUMBER_TITLES, column_titles
from ivlab.procedures.parts.recording import Recorder
from ivlab.procedures.parts.settings import Setting, setting


@dataclass(frozen=True)
class Plan:
    """What a measurement is expected to take, prompts and lamp warm-up aside.

    Attributes
    ----------
    route
        The instruments that will measure, such as "smu".
    seconds
        The expected time. [s]
    points
        The expected number of readings, or None for a measurement that runs by the clock.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     bench.plan("light-iv", points=21).points
    21
    """

    route: str
    seconds: float
    points: int | None


class Measurement(Procedure):
    """The base class of every measurement.

    A subclass sets ``kind`` and ``title``, declares its settings with ``setting``, and writes
    ``plan`` and ``execute``. It reaches the instruments through ``bench``, which keeps the
    sample's limits and switches everything off afterwards, and it gives its readings to
    ``recorder``.

    Attributes
    ----------
    kind, title
        Its name in commands, recipes and run files, and its name for people.
    curve_kind
        The kind of the curves that it mainly gives. This is ``kind`` unless it is set.
    numbers
        The fields of ``Point`` that its run file records.
    needs
        The roles that the bench must have, such as ``("uv",)``. Planning checks them.
    runs_by_clock
        Whether it lasts for its setting ``duration``, so that it can be continued.
    """

    kind: ClassVar[str]
    title: ClassVar[str]
    curve_kind: ClassVar[str]
    numbers: ClassVar[tuple[str, ...]] = (
        *("voltage", "current", "time", "setpoint"),
        *("irradiance", "temperature_c"),
    )
    needs: ClassVar[tuple[str, ...]] = ()
    runs_by_clock: ClassVar[bool] = False

    bench: LimitedBench
    recorder: Recorder
    pixel: str | None = None

    stage_temperature: float | None = setting(
        "Stage temperature",
        float,
        None,
        "Set the stage to this, and wait until it is steady. Automatic: leave it as it is.",
        unit="°C",
        minimum=-273,
        maximum=1000,
        advanced=True,
    )

    def __init_subclass__(cls) -> None:
        # A wrong name is left out here, and explained when the class is registered.
        cls.DATA_COLUMNS = column_titles(tuple(n for n in cls.numbers if n in NUMBER_TITLES))
        if "kind" in vars(cls) and "curve_kind" not in vars(cls):
            cls.curve_kind = cls.kind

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
        for role in cls.needs:
            bench.check_role(role)
        measurement.bench = bench
        return measurement

    def plan(self) -> Plan:
        """Refuse what the bench or the sample cannot take. Sends nothing to any instrument."""
        raise NotImplementedError

    def facts(self) -> dict[str, str]:
        """Return header entries for the instruments' present settings. Each curve asks once."""
        return self.bench.facts()

    def analysis_options(self) -> dict[str, Any]:
        """Return the options of the analysis that follow from the settings."""
        return {}
