"""`ivlab` as a child process, and `ivlab sim` for it to talk to."""

import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager

import pyvisa

from ivlab.bench.config.toml_file import save_document
from ivlab.bench.connecting import simulation
from tests.helpers.simulated_bench import bench_config

IVLAB = (sys.executable, "-m", "ivlab")


def ivlab(*arguments, **options):
    command = [*IVLAB, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", timeout=120, **options
    )


def wait_for(condition, process):
    deadline = time.monotonic() + 90
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def child(*arguments):
    command = [*IVLAB, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def served_bench(folder, *options):
    bench = folder / "served.toml"
    with child("sim", "--write-bench", bench, *options) as process:
        wait_for(bench.exists, process)
        yield bench


@contextmanager
def served_here(folder, file="simulated.toml", *, models=None, transport="socket", **tables):
    """Serve a rack from a thread of this process. Yield its bench file and the rack."""
    config = simulation.with_models(bench_config(file, **tables), models or {})
    rack = simulation.build_rack(config, "skipping")
    with simulation.served(config, rack, transport) as served:
        save_document(served, folder / "served.toml", "Served by a test.")
        yield folder / "served.toml", rack


def within(seconds, condition):
    """Tell whether the condition comes true in time."""
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return bool(condition())


def ask(bench, role, query, **options):
    resource = tomllib.loads(bench.read_text())["instruments"][role]["resource"]
    manager = pyvisa.ResourceManager("@py")
    endings = {"read_termination": "\n", "write_termination": "\n"}
    with manager.open_resource(resource, **endings, **options) as link:
        return link.query(query).strip()
