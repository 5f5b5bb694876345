"""The measurement in the form, as a Python script."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ivlab.gui.background.bench_thread import Request


def as_python(order: Request, bench: Path | None, cell: str | None) -> str:
    place = [repr(str(bench))] if bench else _keywords({"cell": cell})
    details = _keywords(asdict(order.sample))
    arguments = [
        repr(order.job.kind),
        *_keywords(order.job.settings),
        *[f"sample=ivlab.Sample({', '.join(details)})"] * bool(details),
        *_keywords({"analysis": dict(order.analysis) or None, "out": str(order.folder)}),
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
