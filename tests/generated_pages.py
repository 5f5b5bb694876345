"""Make the manual's reference pages from the code. Run: python -m tests.generated_pages"""

import dataclasses
import inspect
import re
import textwrap
from pathlib import Path

import ivlab
from ivlab import plugins
from ivlab.notices import LEVELS, SECTIONS

DOCS = Path(__file__).parent.parent / "docs"
MADE_BY = "<!-- Made from the code by `python -m tests.generated_pages`. Do not edit. -->\n"
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.M)
_TOPICS = {
    "Measuring": (
        "ivlab.running",
        "ivlab.bench",
        "ivlab.procedures",
        "ivlab.sample",
        "ivlab.files.runs.format",
    ),
    "Analysing": ("ivlab.extraction", "ivlab.batch", "ivlab.models"),
    "Files, tables and reports": ("ivlab.files", "ivlab.report"),
    "Curves and results": ("ivlab.curves", "ivlab.results", "ivlab.notices"),
    "Errors": ("ivlab.errors",),
}


def public_items():
    """Return each public function and class under the name that users write."""
    items = {f"ivlab.{name}": getattr(ivlab, name) for name in ivlab.__all__}
    return items | {f"ivlab.plugins.{name}": getattr(plugins, name) for name in plugins.__all__}


def members_of(cls):
    """Return the documented methods and properties that a class itself defines."""
    own = {name: getattr(cls, name) for name in vars(cls) if not name.startswith("_")}
    kinds = (inspect.isfunction, inspect.ismethod, lambda item: isinstance(item, property))
    return {n: item for n, item in own.items() if any(k(item) for k in kinds) and item.__doc__}


def sections_of(item):
    first, *rest = _SECTION.split(inspect.cleandoc(item.__doc__ or "") + "\n")
    return {"": first, **dict(zip(rest[::2], rest[1::2], strict=True))}


def _signature(name, item):
    if isinstance(item, property) or (inspect.isclass(item) and not dataclasses.is_dataclass(item)):
        return name
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(item).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    return name + ("(...)" if inspect.isclass(item) else str(inspect.Signature(parameters)))


def _markdown(item):
    for title, text in sections_of(item).items():
        if title == "Examples":
            yield f"```pycon\n{text.strip()}\n```"
            continue
        text = text.replace("``", "`").strip()
        if not title:
            yield text
            continue
        yield f"**{title}**"
        entries = re.findall(r"^(\S.*)((?:\n +.*|\n(?=\n +))*)", text, re.M)
        yield "\n".join(
            f"- `{name}`" + f": {' '.join(body.split())}" * bool(body) for name, body in entries
        )


def _entry(name, item):
    yield f"### {name}"
    if (signature := _signature(name, item)) not in (name, f"{name}(...)"):
        yield "```text\n" + textwrap.fill(signature, 100, subsequent_indent="    ") + "\n```"
    yield from _markdown(item)
    for member, each in members_of(item).items() if inspect.isclass(item) else ():
        yield f"#### `{_signature(f'{item.__name__}.{member}', each)}`"
        yield from _markdown(each)


def _topic(name, item):
    if name.startswith("ivlab.plugins."):
        return "Plug-ins"
    return next(topic for topic, homes in _TOPICS.items() if item.__module__.startswith(homes))


def reference_page():
    blocks = [
        MADE_BY + "# Reference",
        "These are the public names of ivlab. A program that uses them keeps working in later\n"
        "releases. Units are SI unless a name ends in another, and ratios are fractions, not per\n"
        "cent. The examples assume `import ivlab` and `import numpy as np`.",
    ]
    items = public_items()
    for topic in (*_TOPICS, "Plug-ins"):
        names = sorted((n for n in items if _topic(n, items[n]) == topic), key=str.lower)
        links = (f"[{n.rpartition('.')[2]}](#{n.replace('.', '').lower()})" for n in names)
        blocks += [f"## {topic}", " · ".join(links)]
        blocks += (block for name in names for block in _entry(name, items[name]))
    return "\n\n".join(blocks) + "\n"


def warnings_page():
    blocks = [
        MADE_BY + "# Warnings",
        "Every warning has a stable `code` for programs, a `message` for people, and a `level`.",
        "| Level | What it means for you |\n|---|---|\n"
        "| serious | Do not quote the result until you have found the cause. |\n"
        "| caution | A value is less sure than it looks. |\n"
        "| note | It is worth knowing. Notes are folded away; `--verbose` shows them. |",
    ]
    for section in SECTIONS:
        entries = sorted(section.ENTRIES, key=lambda entry: (LEVELS.index(entry.level), entry.code))
        rows = (
            "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{e.code}`", *e[1:])) + " |"
            for e in entries
        )
        table = "\n".join(["| Code | Level | Meaning | Remedy |", "|---|---|---|---|", *rows])
        blocks += [f"## {section.TITLE}", table]
    return "\n\n".join(blocks) + "\n"


PAGES = {DOCS / "reference.md": reference_page, DOCS / "warnings.md": warnings_page}

if __name__ == "__main__":
    for path, make in PAGES.items():
        path.write_text(make(), encoding="utf-8", newline="\n")
