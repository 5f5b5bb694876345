"""Load bench, cell and recipe files, with errors that name the file, the key and the remedy."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from ivlab.arguments import as_path, brief
from ivlab.errors import ConfigError, WriteError
from ivlab.quantities import parse_quantity

FORMAT = 1
_LARGEST_BYTES = 1_000_000
_DEEPEST = 20
_MOST_PROBLEMS = 20
_PLAIN_TOML = (
    "Write one `key = value` a line. Put text, and a number with a unit or a decimal comma, in "
    'straight quotes: "20 mA".'
)
_BACKSLASHES = r"Put text with backslashes in single quotes: 'C:\data\eqe.csv'."
# Python's parser takes minutes over a key with very many parts.
_LONG_DOTTED_KEY = re.compile(
    r"""(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){50}""", re.M
)


def quantity(default: float | None, unit: str, **details: Any) -> Any:
    """Declare a number that may also be written as text with a unit, such as "20 mA"."""
    return Field(default=default, json_schema_extra={"unit": unit}, **details)


class Section(BaseModel):
    """A table whose keys are all known and whose values are not guessed at."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _read_quantity(cls, value: Any, info: ValidationInfo) -> Any:
        details = cls.model_fields[info.field_name or ""].json_schema_extra
        if isinstance(value, str) and isinstance(details, dict) and "unit" in details:
            return parse_quantity(value, str(details["unit"]))
        return value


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
    file = as_path("The file", path)
    return validate_document(read_toml(file), model, str(file))


def validate_document(data: Mapping[str, Any], model: type[D], where: str) -> D:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[:_MOST_PROBLEMS]
        problems = [f"{where}: {_describe(problem, model)}" for problem in first]
        raise ConfigError("\n".join(problems)) from None


def save_document(document: Document, path: str | os.PathLike[str], comment: str = "") -> None:
    """Write a file that appears whole or not at all.

    Without a ``comment`` of its own, it keeps the comments of the file that it replaces.
    """
    file = as_path("The file", path)
    data = {"format": FORMAT, **document.model_dump(exclude_defaults=True, exclude_none=True)}
    text = (f"# {comment}\n" if comment else "") + _as_toml(data)
    write_whole(file, text if comment else _with_comments_of(file, document, data) or text)


def document_text(document: Document) -> str:
    """Return the keys that were stated, also those that have their default value."""
    return _as_toml({"format": FORMAT, **document.model_dump(exclude_unset=True)})


def _as_toml(data: dict[str, Any]) -> str:
    import tomlkit  # slow to import, and needed only for writing

    return tomlkit.dumps(data)


def _with_comments_of(file: Path, document: Document, data: dict[str, Any]) -> str | None:
    """Return the text of the file with the document's values, or None if that cannot be done."""
    import tomlkit

    try:
        read_toml(file)
        earlier = tomlkit.parse(file.read_text(encoding="utf-8-sig"))
        _update(earlier, data, document.model_dump(exclude_none=True))
        text = tomlkit.dumps(earlier)
        return text if type(document).model_validate(tomllib.loads(text)) == document else None
    except (ConfigError, ValueError, tomlkit.exceptions.TOMLKitError):
        return None


def _update(table: Any, stated: Mapping[str, Any], every: Mapping[str, Any]) -> None:
    """Change a table in place. ``every`` includes the defaults, which stay only if written."""
    for key in [key for key in table if key not in every]:
        del table[key]
    for key, value in every.items():
        if key not in table:
            if key in stated:
                table[key] = stated[key]
        elif isinstance(value, dict) and isinstance(table[key], dict):
            _update(table[key], stated.get(key, {}), value)
        elif table[key] != value:
            table[key] = stated.get(key, value)


def write_whole(path: Path, text: str) -> None:
    draft = path.parent / f".{path.name}.{os.getpid()}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")
        draft.replace(path)
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        with suppress(OSError):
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
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        if _LONG_DOTTED_KEY.search(text):
            raise RecursionError
        data = tomllib.loads(text)
        _check_values(data, path)
    except tomllib.TOMLDecodeError as error:
        remedy = _BACKSLASHES if re.search("Unescaped|hex value", str(error)) else _PLAIN_TOML
        raise ConfigError(f"{path} is not valid TOML: {str(error)[-300:]}. {remedy}") from None
    except RecursionError:
        raise ConfigError(
            f"{path} is nested too deeply to be a bench, cell or recipe. Check the name."
        ) from None
    except ValueError:
        raise ConfigError(f"{path} has a number with too many digits. Correct it.") from None
    if not data:
        raise ConfigError(f"{path} is empty. `ivlab init` writes examples to start from.")
    return data


def _check_values(value: Any, path: Path, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check_values(item, path, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 256:
        raise ValueError
    # In a comment another code page does no harm; in a value it would change a name.
    elif isinstance(value, str) and "\ufffd" in value:
        raise ConfigError(f"{path}: {brief(value)} is not UTF-8. Save the file as UTF-8.")


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the remedy for a name that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(word.lower()[:100], names, n=1)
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
        # A message that starts with a point goes on with the key's name.
        colon = ": " if key and not message.startswith(".") else ""
        return f"{key}{colon}{message}{'' if message[-1] in '.?' else '.'}"
    remedy = problem["msg"].replace("Input should be", "Make it")
    remedy = re.sub(r"a valid dictionary.*", "a [table]", remedy).replace("a valid", "a")
    remedy = remedy.replace("a integer", "a whole number").replace("a string", "text in quotes")
    return f"{key} is {brief(problem['input'])}. {remedy}."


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
