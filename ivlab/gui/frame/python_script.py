"""The measurement in the form, as a Python script."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ivlab.gui.background.bench.request import Request
from ivlab.gui.background.documents import with_automatic_model


def as_python(request: Request, bench: Path | None, cell: str | None) -> str:
    place = [repr(str(bench))] if bench else _keywords({"cell": cell})
    details = _keywords(asdict(request.sample))
    arguments = [
        repr(request.job.kind),
        *_keywords(request.job.settings),
        *[f"sample=ivlab.Sample({', '.join(details)})"] * bool(details),
        *_keywords(
            {
                "pixel": request.job.pixel,
                "analysis": with_automatic_model(request.analysis),
                "out": str(request.folder),
            }
        ),
    ]
    lines = [
        "import ivlab",
        "",
        f"with ivlab.open_bench({', '.join(place)}) as bench:",
        "    run = bench.measure(",
        *(f"        {argument}," for argument in arguments),
        "    )",
        "",
        "print(run.path)",
        "for name, estimate in run.results[0].values.items():",
        "    print(name, estimate.value, estimate.unit)",
    ]
    return "\n".join(lines) + "\n"


def _keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items() if value not in (None, "")]
