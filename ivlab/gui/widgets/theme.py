"""The window's colours, type and style sheet."""

from pathlib import Path
from string import Template

from PyQt5.QtGui import QColor, QFont, QFontMetrics, QIcon, QPalette
from PyQt5.QtWidgets import QApplication

INK, MUTED, ACCENT = "#1c2530", "#5b6675", "#0b63a8"
PAGE, LINE, EDGE, TINT = "#f2f4f7", "#dfe3e9", "#c3cad4", "#e5f0f9"
RED, RED_TINT, AMBER, AMBER_TINT, GREEN = "#b9281e", "#fdeceb", "#7d5200", "#fdf3d7", "#17703f"

_HERE = Path(__file__).parent
_FAMILIES = ["Segoe UI", "Helvetica Neue", "Inter", "Noto Sans", "Liberation Sans", "DejaVu Sans"]


def icon(name: str) -> QIcon:
    return QIcon(str(_HERE / "icons" / f"{name}.svg"))


def font(pixels: int) -> QFont:
    chosen = QFont(_FAMILIES[0])
    chosen.setFamilies(_FAMILIES)
    chosen.setPixelSize(pixels)
    return chosen


def metrics(pixels: int) -> QFontMetrics:
    return QFontMetrics(font(pixels))


def apply(application: QApplication) -> None:
    """Give every platform the same light look, also under a dark desktop."""
    # The style sheet names each of the colours above in lower case, as in $red_tint.
    colours = {name.lower(): value for name, value in globals().items() if name.isupper()}
    template = Template((_HERE / "theme.qss").read_text(encoding="utf-8"))
    sheet = template.substitute(colours, icons=(_HERE / "icons").as_posix())
    if application.styleSheet() == sheet:
        return
    palette = QPalette(QColor("white"), QColor(PAGE))
    for role, colour in (
        (QPalette.WindowText, INK),
        (QPalette.Text, INK),
        (QPalette.ButtonText, INK),
        (QPalette.PlaceholderText, MUTED),
        (QPalette.Highlight, ACCENT),
        (QPalette.HighlightedText, "white"),
    ):
        for group in (QPalette.Active, QPalette.Inactive):
            palette.setColor(group, role, QColor(colour))
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setFont(font(13))
    application.setWindowIcon(icon("ivlab"))
    application.setStyleSheet(sheet)
