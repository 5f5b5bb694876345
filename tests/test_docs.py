"""Run every documented example and command."""

import re
import shlex
from glob import glob
from pathlib import Path

import pytest
from click.testing import CliRunner

import ivlab
from ivlab.cli.main import cli
from ivlab.procedures.catalogue import MEASUREMENTS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run(line):
    words = shlex.split(line, comments=True)[1:]
    words = [match for word in words for match in sorted(glob(word)) or [word]]  # noqa: PTH207
    outcome = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert outcome.exit_code == 0, f"{line}\n{outcome.output}"


@pages
@pytest.mark.usefixtures("own_catalogues")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("ivlab init")
    namespace = {"__name__": "example"}
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    for language, text in blocks:
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("ivlab "):
                    run(line)


@pages
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_and_setting_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    settings = {name for measurement in MEASUREMENTS.values() for name in measurement.settings()}
    assert [
        name for name in (*ivlab.__all__, *settings) if not re.search(rf"\b{name}\b", manual)
    ] == []
    assert all(getattr(ivlab, name) for name in ivlab.__all__)
