"""Load bench, cell and recipe files, with errors that name the file, the key and the remedy."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator
from pydantic_core import ErrorDetails

from ivlab.errors import ConfigError, WriteError

FORMAT = 1
_LARGEST_BYTES = 1_000_000


class Section(BaseModel):
    """A table whose keys are all known and whose values are not guessed at."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Document(Section):
    format: int = FORMAT

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"this ivlab reads format {FORMAT}. Upgrade ivlab")
        return number


D = TypeVar("D", bound=Document)


def load_document(path: str | os.PathLike[str], model: type[D]) -> D:
    return validate_document(read_toml(Path(path)), model, str(path))


def validate_document(data: Mapping[str, Any], model: type[D], where: str) -> D:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [f"{where}: {_describe(problem, model)}" for problem in error.errors()]
        raise ConfigError("\n".join(problems)) from None


def save_document(document: Document, path: str | os.PathLike[str], comment: str = "") -> None:
    """Write a file that appears whole or not at all."""
    data = {"format": FORMAT, **document.model_dump(exclude_defaults=True, exclude_none=True)}
    write_whole(Path(path), (f"# {comment}\n" if comment else "") + tomli_w.dumps(data))


def write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")
        draft.replace(path)
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if draft.is_file():
            draft.unlink()


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise ConfigError(
            f"Cannot read {path}: {error.strerror}. Check the name; `ivlab init` writes examples."
        ) from None
    if len(raw) > _LARGEST_BYTES:
        raise ConfigError(f"{path} is too large to be a bench, cell or recipe. Check the name.")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    try:
        data = tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(
            f"{path} is not valid TOML: {error}. Write one `key = value` a line, with text in "
            "straight quotes, a point for decimals, and no unit after a number."
        ) from None
    if not data:
        raise ConfigError(f"{path} is empty. `ivlab init` writes examples to start from.")
    # In a comment another code page does no harm; in a value it would change a name.
    if damaged := re.search("[^']*\ufffd[^']*", repr(data)):
        raise ConfigError(f"{path}: {damaged[0]!r} is not UTF-8. Save the file as UTF-8.")
    return data


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the remedy for a name that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}."


def _describe(problem: ErrorDetails, model: type[BaseModel]) -> str:
    place = problem["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a known key. {suggest(str(place[-1]), _keys_beside(place, model))}"
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return f"{key}{': ' if key else ''}{message}{'' if message[-1] in '.?' else '.'}"
    remedy = problem["msg"].replace("Input should be", "Make it")
    remedy = re.sub(r"a valid dictionary.*", "a [table]", remedy).replace("a valid", "a")
    remedy = remedy.replace("a integer", "a whole number").replace("a string", "text in quotes")
    return f"{key} is {problem['input']!r}. {remedy}."


def _keys_beside(place: tuple[int | str, ...], model: type[BaseModel]) -> list[str]:
    for part in place[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            annotation = model.model_fields[part].annotation
            model = next(
                candidate
                for candidate in (*get_args(annotation), annotation, model)
                if isinstance(candidate, type) and issubclass(candidate, BaseModel)
            )
    return list(model.model_fields)
