"""Age several pixels in turn, each with a sweep and a short track at set intervals."""

import math
from typing import Any

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.tracking import Tracking
from ivlab.procedures.routes.faults import ContactError

_SET_UP_SECONDS = 3.0  # of one visit: relays, contact check and the search for the peak
_LAMP_SECONDS = 60.0


class Ageing(Tracking):
    """Follow several pixels for days, with a sweep and a short track of each at set intervals."""

    kind = "ageing"
    title = "Ageing"
    curve_kind = "mppt"

    pixels: tuple[str, ...] | None = setting(
        "Pixels", list, None, "Their names. Automatic: every pixel that the bench can switch to."
    )
    suns: float | None = common.suns()
    duration: float = common.seconds("Duration", 3600.0, "How long to go on.", minimum=1)
    every: float = common.seconds(
        "Visit every", 600.0, "Time from one visit to a pixel to the next.", minimum=1
    )
    track_time: float = common.seconds(
        "Track for", 10.0, "How long to track at each visit.", minimum=0.1
    )
    interval: float = common.seconds("Interval", 1.0, "Time between readings of a track.")

    def plan(self) -> Plan:
        self.check_ends(self.start, self.stop, self.delay)
        if self.pixels and self.pixel is not None:
            raise SettingError("Both pixel and pixels name what to measure. Give only one.")
        for pixel in self.pixels or ():
            self.bench.check_pixel(pixel)
        if len(self._pixels()) > 1 and not self.bench.pixels:
            raise SettingError(
                "Ageing several pixels needs relays that switch between them. Add "
                "[wiring.pixels] to the bench file, or age one pixel."
            )
        sweep = self.points * (self.path.seconds_per_point() + self.delay)
        needed = len(self._pixels()) * (_SET_UP_SECONDS + sweep + self.track_time)
        if needed > self.every:
            raise SettingError(
                f"One visit to each pixel takes about {needed:.0f} s. Make every longer than "
                "that, or track_time shorter."
            )
        return Plan(self.path.name, self.duration + self.bench.plan_light(self.suns), None)

    def execute(self) -> None:
        self._tracks: dict[str | None, dict[str, Any]] = {}
        self._faults: dict[str | None, ContactError] = {}
        self._every_pixel = self._pixels()
        self._waiting = list(self._every_pixel)
        super().execute()

    def carry_on(self) -> None:
        while self.time_is_left():
            while self._waiting and self.time_is_left():
                self._visit(self._waiting[0])
                del self._waiting[0]
            if not self._tracks and self._faults:
                raise next(iter(self._faults.values()))
            self._rest()
            self._waiting = list(self._every_pixel)

    def _pixels(self) -> list[str | None]:
        named = self.pixels or (() if self.pixel is not None else self.bench.pixels)
        return [*dict.fromkeys(named)] or [self.pixel]

    def _visit(self, pixel: str | None) -> None:
        self.pixel = pixel
        self.bench.select_pixel(pixel)
        try:
            if self.has_begun:
                self.check_cell(lit=True)
            else:
                self.get_ready()
        except ContactError as error:
            if not error.is_bad_pixel:
                raise
            self._pass_over(pixel, error)
            return
        self.start_clock()
        prefix = "" if pixel is None else f"[{pixel}] "
        if pixel not in self._tracks:
            self._tracks[pixel] = self.recorder.new_curve("mppt", prefix.strip())
        tracker = self.start_tracker(self.sweep_once(prefix))
        self.track_until(self.bench.clock.now() + self.track_time, tracker, self._tracks[pixel])

    def _pass_over(self, pixel: str | None, error: ContactError) -> None:
        self._faults[pixel] = error
        names = ", ".join(f"{name or 'the cell'} ({e.fault})" for name, e in self._faults.items())
        message = f"Passed over at one visit or more: {names}."
        self.recorder.warn("pixel-passed-over", message, update=True)

    def _rest(self) -> None:
        """Leave the pixels at open circuit under the light until the next round is due."""
        self.bench.switch_off()
        self.recorder.say("Waiting for the next visit")
        clock = self.bench.clock
        due = self.began + self.every * math.ceil((clock.now() - self.began) / self.every)
        while self.time_is_left() and clock.now() < due - 1e-3:
            self.wait_until(min(clock.now() + _LAMP_SECONDS, due))
            self.conditions_now()
