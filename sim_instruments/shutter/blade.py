"""The blade that every shutter model moves."""

from sim_instruments.physics.patch_panel import PatchPanel


class Blade:
    """A fitted shutter starts closed, and counts as a live source while it is open."""

    def __init__(self, panel: PatchPanel) -> None:
        self._panel = panel
        panel.light.shutter_open = False
        panel.live_checks.append(("shutter", lambda: panel.light.shutter_open))

    def move(self, is_open: bool) -> None:
        self._panel.light.move_shutter(is_open, self._panel.time)
