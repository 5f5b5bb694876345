"""The catalogue of warnings holds exactly the codes that the source raises, and each is tested."""

import ast
from collections import Counter
from pathlib import Path

import ivlab
from ivlab.notices import CATALOGUE, SECTIONS

ROOT = Path(__file__).parent.parent
RAISERS = {"Notice", "warn", "notify", "_notify", "_warn"}


def nodes(folder):
    paths = (path for path in (ROOT / folder).rglob("*.py") if path.parent.name != "notices")
    return [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def strings(found):
    return {n.value for n in found if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def test_the_catalogue_matches_the_source():
    source = nodes("ivlab")
    calls = (n for n in source if isinstance(n, ast.Call) and n.args)
    raised = strings(
        call.args[0]
        for call in calls
        if getattr(call.func, "id", getattr(call.func, "attr", "")) in RAISERS
    )
    assert sorted(raised - CATALOGUE.keys()) == []
    assert sorted(CATALOGUE.keys() - strings(source)) == []
    counts = Counter(entry.code for section in SECTIONS for entry in section.ENTRIES)
    assert [code for code, count in counts.items() if count > 1] == []


def test_every_code_is_named_in_a_test():
    assert sorted(CATALOGUE.keys() - strings(nodes("tests"))) == []


def test_a_level_comes_from_the_catalogue():
    codes = ("efficiency-implausible", "amended", "of-a-plug-in")
    assert [ivlab.Notice(code, "").level for code in codes] == ["serious", "note", "caution"]
