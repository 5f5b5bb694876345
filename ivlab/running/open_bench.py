"""The open bench, which scripts, the command line and the window measure with."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

from ivlab.arguments import as_instance, as_path, check_callback
from ivlab.bench.config.bench_file import load_bench
from ivlab.bench.config.light_calibration import LightCalibration, save_calibration
from ivlab.bench.connecting.connection import FilePath, connect
from ivlab.bench.controls.operator import OperatorCallback
from ivlab.bench.failures import driver_errors
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.reconnecting import reconnect_idle
from ivlab.bench.safety import signals
from ivlab.bench.setting_up.calibrating import calibrate_light
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.routes.faults import ContactError
from ivlab.running.arguments import as_number, as_switch, check_analysis, check_callbacks
from ivlab.running.holder import BenchHolder
from ivlab.running.planner import plan_run
from ivlab.running.recipe import Recipe, Schedule
from ivlab.running.recipe_run import RecipeRun, RecipeRunner
from ivlab.running.recorder import PointListener, ProgressListener
from ivlab.running.run import Run, analysed_run
from ivlab.running.runner import Runner
from ivlab.sample import Sample


class Bench:
    """An open bench, from ``open_bench``.

    Leaving its ``with`` block, by whatever way, switches every source off.

    Attributes
    ----------
    last_run
        The latest ``Run``, also when ``measure`` raised an error; None before the first.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     bench.simulated, bench.live
    (True, frozenset())
    """

    def __init__(self, hardware: BenchHardware) -> None:
        self._hardware = hardware
        self._holder = BenchHolder(hardware)
        self.last_run: Run | None = None

    @property
    def simulated(self) -> bool:
        """Whether the readings come from simulated instruments."""
        return self._hardware.simulated

    @property
    def identities(self) -> Mapping[str, str]:
        """What each instrument says it is, by role."""
        return dict(self._hardware.identities)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What was found on connecting, such as an output left on."""
        return tuple(self._hardware.notices)

    @property
    def live(self) -> frozenset[str]:
        """The roles whose output may be on. Any thread may ask."""
        return self._hardware.interlock.live

    @property
    def absent(self) -> frozenset[str]:
        """The roles whose instrument seems switched off. Only runs that need it are refused."""
        return self._hardware.instruments.absent

    @property
    def lost(self) -> frozenset[str]:
        """The roles whose instrument has stopped answering. Any thread may ask."""
        return self._hardware.instruments.lost

    @property
    def light_calibration(self) -> LightCalibration | None:
        """The calibration of the light that is in use, if there is one."""
        return self._hardware.calibration

    def plan(
        self, kind: str, *, sample: Sample | None = None, pixel: str | None = None, **settings: Any
    ) -> Plan:
        """Check a measurement as ``measure`` would, and send nothing.

        The arguments are those of ``measure``.

        Returns
        -------
        Plan
            The ``route``, the expected ``seconds``, and the number of ``points``.

        Examples
        --------
        >>> with ivlab.open_bench() as bench:
        ...     bench.plan("light-iv", points=21).points
        21
        """
        return plan_run(self._hardware, kind, sample, pixel, settings).plan

    def measure(
        self,
        kind: str,
        *,
        out: FilePath = "runs",
        sample: Sample | None = None,
        pixel: str | None = None,
        analysis: Mapping[str, Any] | None = None,
        on_point: PointListener | None = None,
        on_progress: ProgressListener | None = None,
        should_stop: Callable[[], bool] | None = None,
        more_pixels_follow: bool = False,
        **settings: Any,
    ) -> Run:
        """Measure into a new run file in the folder ``out``, and analyse it.

        After a finished run the lamp and the stage stay on for the next. After any other end,
        every source is off.

        Parameters
        ----------
        kind
            The measurement, such as "light-iv".
        out
            The folder for the run file.
        sample
            The sample's details, and limits that are tighter than the bench's.
        pixel
            The pixel to connect, by relay or by prompt.
        analysis
            Options of ``ivlab.analyze``.
        on_point
            Is called with each ``Point``, once it is in the file.
        on_progress
            Is called with the ``fraction`` done, the ``seconds_left`` and a ``message``.
        should_stop
            Is called often, and stops the run by returning True.
        more_pixels_follow
            If this cell is dead or shorted, leave the lamp and the stage on for the next one.
        **settings
            The measurement's own settings, in SI units or as text such as "20 mA".

        Returns
        -------
        Run
            Also for a run that was stopped, whose status is "aborted". A failure is raised.

        Examples
        --------
        >>> with ivlab.open_bench() as bench:
        ...     bench.measure("light-iv", points=21).status
        'finished'
        """
        folder = as_path("out", out)
        check_callbacks(on_point=on_point, on_progress=on_progress, should_stop=should_stop)
        check_analysis(analysis)
        goes_on = as_switch("more_pixels_follow", more_pixels_follow)
        runner = plan_run(self._hardware, kind, sample, pixel, settings, goes_on)
        analysis = {**runner.analysis, **(analysis or {})}
        Options.from_keywords(analysis)
        with self._holder.job(should_stop), ExitStack() as afterwards:
            self.last_run = None
            afterwards.callback(self._analyse, kind, runner, analysis)
            bad_pixel = None
            try:
                runner.execute(folder, on_point, on_progress)
            except ContactError as error:
                if not (goes_on and error.is_bad_pixel):
                    raise
                bad_pixel = error  # raised within the job, it would put the lamp out
            self._holder.close_shutter()
        if bad_pixel:
            raise bad_pixel
        assert self.last_run is not None
        return self.last_run

    def run(
        self,
        recipe: FilePath | Recipe,
        *,
        out: FilePath = "runs",
        sample: Sample | None = None,
        resume: bool = False,
        analysis: Mapping[str, Any] | None = None,
        on_point: PointListener | None = None,
        on_progress: ProgressListener | None = None,
        on_run: Callable[[Run], object] | None = None,
    ) -> RecipeRun:
        """Check a whole recipe against the bench, then run it.

        Parameters
        ----------
        recipe
            A recipe file.
        resume
            Go on from where an earlier attempt in ``out`` ended.
        analysis
            Options of ``ivlab.analyze``. Those in the recipe's own [analysis] come first.
        on_run
            Is called with each ``Run`` as it ends.
        out, sample, on_point, on_progress
            As for ``measure``.

        Returns
        -------
        RecipeRun
            The ``status``, the ``runs`` and the ``results``.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("dark.toml").write_text('steps = [{ measure = "dark-iv", points = 21 }]')
        >>> with ivlab.open_bench() as bench:
        ...     bench.run("dark.toml").status
        'finished'
        """
        folder = as_path("out", out)
        check_callbacks(on_point=on_point, on_progress=on_progress, on_run=on_run)
        schedule = Schedule(recipe, self.plan, sample, analysis)
        resume = as_switch("resume", resume)
        with self._holder.job() as hardware:
            outcome = RecipeRunner(
                schedule,
                hardware,
                folder,
                resume=resume,
                on_point=on_point,
                on_progress=on_progress,
                on_run=on_run,
                on_ended=partial(setattr, self, "last_run"),
            ).run()
            self._holder.close_shutter()
        return outcome

    def calibrate_light(
        self,
        i_sc: float | str,
        *,
        cell: str = "",
        store: bool = True,
        should_stop: Callable[[], bool] | None = None,
    ) -> LightCalibration:
        """Guide the operator through calibrating the light against a certified cell.

        Later runs on this bench use the result, and name it with its date in their files.

        Parameters
        ----------
        i_sc
            The cell's short-circuit current at one sun, from its certificate. [A]
        cell
            The cell's name or serial number.
        store
            Keep the calibration for later sessions too.
        should_stop
            As for ``measure``.

        Returns
        -------
        LightCalibration

        Examples
        --------
        >>> with ivlab.open_bench() as bench:
        ...     round(bench.calibrate_light("38 mA", store=False).suns, 1)
        1.0
        """
        current = as_number("i_sc", i_sc, "A", "the certified current, such as 0.135 or '135 mA'")
        as_instance("cell", cell, str, "the certified cell's name as text")
        store = as_switch("store", store)
        check_callback("should_stop", should_stop)
        with self._holder.job(should_stop) as hardware, driver_errors():
            calibration = calibrate_light(LimitedBench(hardware), current, cell)
            self._holder.close_shutter()
        if store:
            save_calibration(hardware.config, calibration)
        return calibration

    def reconnect(self) -> None:
        """Try once to reach every instrument again, check its identity, and switch it off.

        Raises BenchError if one is still lost, or if another instrument answers in its place.
        """
        with self._holder.job() as hardware, driver_errors():
            reconnect_idle(hardware)

    def stop(self) -> None:
        """End the measurement or recipe under way and switch every source off. Any thread may."""
        self._holder.stop()

    def close(self) -> None:
        """Switch every source off and release the instruments."""
        self._holder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, cause: BaseException | None, traceback: object) -> None:
        self._holder.close_after(cause)

    def _analyse(self, kind: str, runner: Runner, analysis: Mapping[str, Any]) -> None:
        if runner.path is not None:
            with signals.shielded():  # so that an impatient operator still gets the run
                self.last_run = analysed_run(
                    kind, runner.path, runner.status, analysis, runner.warnings
                )


def open_bench(
    path: FilePath | None = None,
    *,
    cell: FilePath | None = None,
    operator: OperatorCallback | None = None,
    realtime: bool = False,
    trace: FilePath | None = None,
    replay: FilePath | None = None,
    off_timeout: float | str | None = None,
) -> Bench:
    """Open the instruments of a bench file, or with no file the built-in simulated bench.

    If this program has the same instruments open and idle, that bench is made safe and closed.

    Parameters
    ----------
    path
        The bench file.
    cell
        A built-in cell's name or a cell file, to put on a simulated bench.
    operator
        Is called with each ``Prompt``, in place of asking in the terminal.
    realtime
        Give a simulated bench the pace of real instruments.
    trace
        A file in which to record the bus traffic.
    replay
        A recorded trace, to be played back in place of the instruments.
    off_timeout
        How long to keep trying to switch off a source that does not answer. The default is the
        bench file's, or 60. [s]

    Returns
    -------
    Bench

    Examples
    --------
    >>> with ivlab.open_bench(cell="perovskite") as bench:
    ...     "smu" in bench.identities
    True
    """
    check_callback("operator", operator)
    realtime = as_switch("realtime", realtime)
    if off_timeout is not None:
        off_timeout = as_number("off_timeout", off_timeout, "s", "seconds, from 0 up")
    connection = connect(load_bench(path, cell), realtime=realtime, trace=trace, replay=replay)
    return Bench(BenchHardware(connection, operator, off_timeout=off_timeout))
