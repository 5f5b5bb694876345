"""Set ivlab up in its own virtual environment, then start it or test it.

python bootstrap.py start    the window on the simulated bench; with no display, `ivlab demo`
python bootstrap.py test     the tests; further arguments go to pytest
python bootstrap.py lint     ruff, mypy and import-linter

It needs nothing but Python 3.11 or later.
"""

import argparse
import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")

# What Qt's wheels link against but do not carry: library, Debian package, Fedora package.
QT_LIBRARIES = [
    ("libGL.so.1", "libgl1", "mesa-libGL"),
    ("libglib-2.0.so.0", "libglib2.0-0", "glib2"),
    ("libfontconfig.so.1", "libfontconfig1", "fontconfig"),
    ("libfreetype.so.6", "libfreetype6", "freetype"),
    ("libdbus-1.so.3", "libdbus-1-3", "dbus-libs"),
    ("libX11-xcb.so.1", "libx11-xcb1", "libX11-xcb"),
    ("libXext.so.6", "libxext6", "libXext"),
    ("libXrender.so.1", "libxrender1", "libXrender"),
    ("libSM.so.6", "libsm6", "libSM"),
    ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0", "libxkbcommon-x11"),
    ("libxcb-icccm.so.4", "libxcb-icccm4", "xcb-util-wm"),
    ("libxcb-image.so.0", "libxcb-image0", "xcb-util-image"),
    ("libxcb-keysyms.so.1", "libxcb-keysyms1", "xcb-util-keysyms"),
    ("libxcb-render-util.so.0", "libxcb-render-util0", "xcb-util-renderutil"),
    ("libxcb-randr.so.0", "libxcb-randr0", "libxcb"),
    ("libxcb-shape.so.0", "libxcb-shape0", "libxcb"),
    ("libxcb-sync.so.1", "libxcb-sync1", "libxcb"),
    ("libxcb-xfixes.so.0", "libxcb-xfixes0", "libxcb"),
    ("libxcb-xinerama.so.0", "libxcb-xinerama0", "libxcb"),
]
FONTS = ("fonts-dejavu-core", "dejavu-sans-fonts")


def succeeds(*command: object, quiet: bool = False) -> bool:
    output = subprocess.DEVNULL if quiet else None
    try:
        return subprocess.call(list(map(str, command)), stdout=output, stderr=output) == 0
    except OSError:
        return False


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_qt_libraries() -> None:
    missing = [row for row in QT_LIBRARIES if not loads(row[0])]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append(("a font", *FONTS))
    if not missing:
        return
    if shutil.which("apt-get"):
        steps = [["apt-get", "update"], ["apt-get", "install", "-y", *(row[1] for row in missing)]]
    elif shutil.which("dnf"):
        steps = [["dnf", "install", "-y", *sorted({row[2] for row in missing})]]
    else:
        print(f"Qt needs {', '.join(row[0] for row in missing)}. Install your system's packages.")
        return
    as_root = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not as_root or succeeds(*as_root, "true", quiet=True):
        print("Installing the system libraries that Qt needs.", flush=True)
        # One stale package source fails the update, yet the install may well succeed.
        if [succeeds(*as_root, *step) for step in steps][-1]:
            return
    command = " && ".join(" ".join(["sudo", *step]) for step in steps)
    print(f"Qt needs system libraries that could not be installed. Run:\n\n    {command}\n")


def create_environment() -> None:
    print(f"Making {VENV}", flush=True)
    if succeeds(sys.executable, "-m", "venv", "--clear", VENV):
        return
    shutil.rmtree(VENV, ignore_errors=True)
    sys.exit("Python's venv module is missing. On Debian or Ubuntu: sudo apt install python3-venv")


def install(extras: str) -> None:
    """Install ivlab, unless this very pyproject.toml is installed already."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    stamp, digest = VENV / f"installed-{extras or 'base'}", hashlib.sha256(recipe).hexdigest()
    if not succeeds(PYTHON, "-c", "import pip", quiet=True):
        create_environment()
    if stamp.is_file() and stamp.read_text() == digest:
        return
    print("Installing ivlab and its dependencies. The first time takes a minute.", flush=True)
    target = f"{ROOT}[{extras}]" if extras else ROOT
    if not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "--editable", target):
        sys.exit("The installation failed; pip's message is above. Check the network and retry.")
    stamp.write_text(digest)


def has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))


def hand_over(*arguments: str) -> int:
    """Run the environment's Python, leaving Ctrl-C to it: it has sources to switch off."""
    if os.name != "nt":
        sys.stdout.flush()
        os.execv(PYTHON, [str(PYTHON), *arguments])
    process = subprocess.Popen([PYTHON, *arguments])
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", nargs="?", choices=("start", "test", "lint"), default="start")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("ivlab needs Python 3.11 or later. Run this with a newer Python.")
    install("" if options.job == "start" else "test")
    if sys.platform == "linux" and options.job != "lint":
        install_qt_libraries()
    if options.job == "start":
        return hand_over("-m", "ivlab", "gui" if has_display() else "demo", *options.arguments)
    os.chdir(ROOT)
    if options.job == "test":
        # The tests already use every core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        workers = str(min(os.cpu_count() or 1, 4))
        return hand_over("-m", "pytest", "-q", "-n", workers, *options.arguments)
    checks: tuple[str, ...] = ("ruff check .", "ruff format --check .", "mypy", "lint-imports")
    checks += ("mypy --platform win32 --cache-dir .mypy_cache/win32",)
    passed = [succeeds(BIN / tool, *rest) for tool, *rest in map(str.split, checks)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
