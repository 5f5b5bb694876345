"""Corrections to a stored run. They are kept in a file beside it, and the run never changes."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from secrets import token_hex
from typing import Any

from ivlab.arguments import as_instance, as_path
from ivlab.curves import Curve
from ivlab.errors import ReadError, SettingError, WriteError
from ivlab.files.runs.format import SAMPLE_KEYS
from ivlab.files.runs.parser import is_run_file
from ivlab.notices import Notice
from ivlab.sample import Sample

SUFFIX = ".amendments.json"
_FORMAT = 1
_NO_REASON = "no reason was given"
# The fields of Sample that can be corrected, each with its words and its unit.
_DETAILS = {
    "name": ("sample", ""),
    "group": ("group", ""),
    "area_cm2": ("area", " cm²"),
    "temperature_c": ("temperature", " °C"),
}


@dataclass(frozen=True)
class Amendment:
    """One correction. ``changes`` holds fields of Sample, and "excluded": a reason or None."""

    date: str
    changes: Mapping[str, Any]

    def __str__(self) -> str:
        said = [
            f"{words} {_text(self.changes[name], unit)}"
            for name, (words, unit) in _DETAILS.items()
            if name in self.changes
        ]
        if "excluded" in self.changes:
            reason = self.changes["excluded"]
            said.append("included" if reason is None else f"excluded ({reason or _NO_REASON})")
        return ", ".join(said)


def amend(
    path: str | os.PathLike[str],
    *,
    sample: str | None = None,
    group: str | None = None,
    area_cm2: float | None = None,
    temperature_c: float | None = None,
    exclude: bool | str | None = None,
    undo: bool = False,
) -> None:
    """Correct the details of a stored run, without changing its file.

    The correction is stored in a file beside the run. Everything that reads the run then applies
    it and says so.

    Parameters
    ----------
    path
        A run file that ivlab wrote.
    sample, group
        The right name of the substrate, and of its group.
    area_cm2, temperature_c
        The right area and temperature. [cm², °C]
    exclude
        True, or a reason, leaves the run out of comparisons. False takes it in again.
    undo
        Take back the last correction, instead of adding one.

    Raises
    ------
    SettingError
        The file is not a run file, a value is impossible, or there is nothing to do.
    WriteError
        The correction cannot be stored.

    Examples
    --------
    >>> with ivlab.open_bench() as bench:
    ...     path = bench.measure("light-iv", points=21).path
    >>> ivlab.amend(path, area_cm2=0.98)
    >>> ivlab.read(path)[0].area_cm2
    0.98
    """
    run = as_path("path", path)
    if not is_run_file(run):
        problem = "is not a run file of ivlab" if os.path.isfile(run) else "was not found"  # noqa: PTH113
        raise SettingError(f"{run} {problem}. Only ivlab's own runs can be corrected.")
    given = {"name": sample, "group": group, "area_cm2": area_cm2, "temperature_c": temperature_c}
    changes = _checked({name: value for name, value in given.items() if value is not None})
    # A stray space would make another substrate or group.
    changes |= {name: text.strip() for name, text in changes.items() if isinstance(text, str)}
    if isinstance(exclude, str):
        changes["excluded"] = exclude.strip()
    elif exclude is not None:
        wanted = as_instance("exclude", exclude, bool, "True, False or a reason")
        changes["excluded"] = "" if wanted else None
    history = amendments_of(run)
    if as_instance("undo", undo, bool, "True or False"):
        if changes:
            raise SettingError("A correction cannot be made and undone at once. Do one at a time.")
        if not history:
            raise SettingError(f"{run} has no correction to undo.")
        _store(run, history[:-1])
    elif changes:
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        _store(run, [*history, Amendment(date, changes)])
    else:
        raise SettingError(
            "There is nothing to correct. Give a sample, group, area or temperature, or exclude "
            "the run."
        )


def amendments_path(run: str | os.PathLike[str]) -> Path:
    return Path(f"{os.fspath(run)}{SUFFIX}")


def amendments_of(run: str | os.PathLike[str]) -> list[Amendment]:
    """Return the corrections of a run, the oldest first."""
    path = amendments_path(run)
    if not os.path.exists(path):  # noqa: PTH110 (pathlib raises for a name that is too long)
        return []
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > _FORMAT:
            raise ReadError(f"{path} was written by a newer ivlab. Upgrade ivlab to read it.")
        return [Amendment(str(e["date"]), _checked(e["changes"])) for e in stored["amendments"]]
    except (OSError, ValueError, KeyError, TypeError, RecursionError, SettingError) as error:
        raise ReadError(
            f"The corrections in {path} cannot be read ({error}). "
            "Repair that file, or delete it and correct the run again."
        ) from None


def amended(curves: Sequence[Curve], run: str | os.PathLike[str]) -> list[Curve]:
    """Return the curves of a run with its corrections applied and noted."""
    changes = {name: value for each in amendments_of(run) for name, value in each.changes.items()}
    return [_amended(curve, changes) for curve in curves] if changes else list(curves)


def _checked(changes: Mapping[str, Any]) -> dict[str, Any]:
    details = {name: value for name, value in dict(changes).items() if name != "excluded"}
    if details.keys() - _DETAILS.keys() or not isinstance(changes.get("excluded"), str | None):
        raise ValueError("it holds an unknown correction")
    sample = Sample(**details)
    return {**changes, **{name: getattr(sample, name) for name in details}}


def _amended(curve: Curve, changes: Mapping[str, Any]) -> Curve:
    fields, header, said = dict(changes), dict(curve.header), []
    for name, (words, unit) in _DETAILS.items():
        old = curve.substrate if name == "name" else getattr(curve, name)
        if name in changes and changes[name] != old:
            said.append(f"{words} {_text(changes[name], unit)} (was {_text(old, unit)})")
            header[SAMPLE_KEYS[name]] = str(changes[name])
    if "name" in fields:
        fields["sample"] = " ".join(filter(None, (fields.pop("name"), curve.pixel)))
    notices = []
    if said:
        header["Corrected"] = ", ".join(said)
        notices.append(Notice("amended", f"Corrected after the run: {header['Corrected']}."))
    if (reason := changes.get("excluded")) is not None:
        fields["excluded"] = reason or _NO_REASON
        notices.append(Notice("excluded", f"Excluded from comparisons: {fields['excluded']}."))
    return replace(curve, **fields, header=header, warnings=(*notices, *curve.warnings))


def _text(value: str | float | None, unit: str) -> str:
    if value in (None, ""):
        return "not given"
    return f'"{value}"' if isinstance(value, str) else f"{value:g}{unit}"


def _store(run: Path, history: list[Amendment]) -> None:
    path = amendments_path(run)
    scratch = path.with_name(f".ivlab-{token_hex(6)}.part")
    document = {"format": _FORMAT, "amendments": [vars(each) for each in history]}
    try:
        if history:
            scratch.write_text(json.dumps(document, indent=2) + "\n", encoding="ascii")
            scratch.replace(path)
        else:
            path.unlink()
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise WriteError(
            f"Cannot write {path}: {error.strerror}. Check that the folder can be written to."
        ) from None
