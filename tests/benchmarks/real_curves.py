"""How many real light curves get each verdict, and with which model.

Run as ``python -m tests.benchmarks.real_curves [FOLDER ...]``. The default is the reference data
that IVLAB_REFERENCE_DATA names.
"""

import os
import sys
import time
from collections import Counter
from pathlib import Path

import ivlab

FOLDERS = ("lab-files", "more-files", "benchmarks")
VERDICTS = ("good", "approximate", "unfit")
# The two benchmark files hold only readings; their papers give the conditions.
CONDITIONS = {
    "rtc_france.csv": {"temperature_c": 33},
    "photowatt_pwp201.csv": {"temperature_c": 45, "cells_in_series": 36},
}


def light_curves(folders):
    for path in sorted(path for folder in folders for path in folder.rglob("*") if path.is_file()):
        try:
            curves = ivlab.read(path)
        except ivlab.IvlabError:
            continue
        for curve in curves:
            if curve.kind == "light-iv":
                yield curve, CONDITIONS.get(path.name, {})


def print_table(curves, model):
    started = time.process_time()
    results = [ivlab.analyze_curves([curve], model=model, **given)[0] for curve, given in curves]
    seconds = time.process_time() - started
    fitted = [result for result in results if not result.error]
    print(
        f"\nmodel={model!r}: {len(fitted)} curves, and {len(results) - len(fitted)} with no power"
    )
    print(f"{1e3 * seconds / len(results):.1f} ms a curve\n")
    print("| Model |", " | ".join(VERDICTS), "|\n|---|---|---|---|")
    counts = Counter((result.model or "none", result.verdict) for result in fitted)
    for name in sorted({name for name, _ in counts}):
        print(f"| {name} |", " | ".join(str(counts[name, verdict]) for verdict in VERDICTS), "|")
    for name, chosen in (("all", fitted), ("good", [r for r in fitted if r.verdict == "good"])):
        codes = Counter(w.code for r in chosen for w in r.warnings if w.level != "note")
        listed = ", ".join(f"{code} {count}" for code, count in codes.most_common())
        print(f"\nCautions and serious warnings on {name} {len(chosen)}: {listed or 'none'}")


def main(*folders):
    if not folders and "IVLAB_REFERENCE_DATA" not in os.environ:
        return "Name a folder of I-V files, or set IVLAB_REFERENCE_DATA."
    reference = Path(os.environ.get("IVLAB_REFERENCE_DATA", ""))
    curves = list(light_curves([*map(Path, folders)] or [reference / name for name in FOLDERS]))
    for model in ("one-diode", "auto"):
        print_table(curves, model)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
