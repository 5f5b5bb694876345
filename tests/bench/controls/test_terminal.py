"""Prompts in the terminal."""

import io
import sys
from types import SimpleNamespace

import pytest

import ivlab
from ivlab.bench.controls import operator


@pytest.mark.parametrize(
    ("expects", "answer", "unread"),
    [("done", "0.5", ""), ("reading", "0.5", ""), ("nothing", "", " 0.5\n")],
)
def test_only_a_prompt_that_expects_something_waits(monkeypatch, capsys, expects, answer, unread):
    monkeypatch.setattr("sys.stdin", io.StringIO(" 0.5\n"))
    assert operator.ask_in_terminal(ivlab.Prompt("Look.", expects)) == answer
    assert sys.stdin.read() == unread
    shown = capsys.readouterr()
    assert (shown.out, shown.err[:5]) == ("", "Look.")


def test_on_windows_an_earlier_enter_confirms_nothing(monkeypatch):
    keys = ["\r", "\r"]
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(kbhit=keys.copy, getwch=keys.pop))
    terminal = SimpleNamespace(isatty=lambda: True, readline=lambda: f"{len(keys)} waiting\n")
    windows = SimpleNamespace(platform="win32", stdin=terminal, stderr=io.StringIO())
    monkeypatch.setattr(operator, "sys", windows)
    assert operator.ask_in_terminal(ivlab.Prompt("Move the leads.")) == "0 waiting"
