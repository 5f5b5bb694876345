"""The part of Lua that a host sends line by line: assignments, calls, tables and plain values."""

import re
from collections.abc import Callable, Generator
from functools import lru_cache
from types import GeneratorType
from typing import Any, NamedTuple

TOKEN = re.compile(
    r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_][\w.]*|\"[^\"]*\"|'[^']*'|\S", re.ASCII
)
NAME = re.compile(r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*", re.ASCII)
LITERALS = {"true": True, "false": False, "nil": None}
MOST_DEPTH = 50

Node = tuple[Any, ...]  # its kind, then its parts


class LuaSyntaxError(Exception):
    pass


class LuaRuntimeError(Exception):
    pass


class Attribute(NamedTuple):
    read: Callable[[], Any]
    write: Callable[[Any], None] | None = None


class Table(NamedTuple):
    """One of the instrument's own tables, such as ``smua.source``."""

    path: str


class _Parser:
    def __init__(self, line: str) -> None:
        self._tokens = TOKEN.findall(line)[::-1]

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _next(self) -> str:
        if not self._tokens:
            raise LuaSyntaxError("unexpected end of line")
        return self._tokens.pop()

    def statements(self) -> list[Node]:
        statements = []
        while self._tokens:
            if self._take(";", "local"):
                continue
            targets = self._expressions(0)
            if self._take("=") and all(target[0] == "name" for target in targets):
                statements.append(("assign", [each[1] for each in targets], self._expressions(0)))
            elif len(targets) == 1 and targets[0][0] == "call":
                statements.append(("assign", [], targets))
            else:
                raise LuaSyntaxError("`=' expected")
        return statements

    def _expressions(self, depth: int, closer: str = "") -> list[Node]:
        if closer and self._take(closer):
            return []
        nodes = [self._expression(depth + 1)]
        while self._take(","):
            nodes.append(self._expression(depth + 1))
        if closer and not self._take(closer):
            raise LuaSyntaxError(f"`{closer}' expected")
        return nodes

    def _expression(self, depth: int) -> Node:
        token = self._next()
        if depth > MOST_DEPTH:
            raise LuaSyntaxError("too many levels")
        if token == "-":
            return ("negate", self._expression(depth + 1))
        if token == "{":
            return ("table", self._expressions(depth, "}"))
        if token in LITERALS:
            return ("value", LITERALS[token])
        if len(token) > 1 and token[0] in "\"'":
            return ("value", token[1:-1])
        if re.match(r"\.?\d", token, re.ASCII):
            return ("value", float(token))
        if not NAME.fullmatch(token):
            raise LuaSyntaxError("unexpected symbol")
        if self._take("("):
            return ("call", token, self._expressions(depth, ")"))
        if self._take("["):
            return ("index", token, self._expressions(depth, "]"))
        return ("name", token)


@lru_cache(maxsize=256)
def parse(line: str) -> list[Node]:
    return _Parser(line).statements()


class Interpreter:
    """Runs lines against the instrument's names: attributes, functions and constants by path.

    A function returns a value, a tuple of values, or a generator if it takes time.
    """

    def __init__(self, names: dict[str, Any], after_statement: Callable[[], object]) -> None:
        self._names = names
        self._tables = {path[:dot] for path in names for dot, c in enumerate(path) if c == "."}
        self._after_statement = after_statement
        self.variables: dict[str, Any] = {}

    def run(self, line: str) -> Generator[float, None, None]:
        for _, targets, nodes in parse(line):
            values = yield from self._values(nodes)
            for index, target in enumerate(targets):
                self._assign(target, values[index] if index < len(values) else None)
            self._after_statement()

    def _path(self, name: str) -> str:
        head, dot, rest = name.partition(".")
        alias = self.variables.get(head)
        path = alias.path + dot + rest if isinstance(alias, Table) else name
        if dot and path.rpartition(".")[0] not in self._tables:
            raise LuaRuntimeError(f"attempt to index `{name.rpartition('.')[0]}' (a nil value)")
        return path

    def _look_up(self, name: str) -> Any:
        path = self._path(name)
        found = self.variables.get(path, self._names.get(path))
        if isinstance(found, Attribute):
            return found.read()
        return Table(path) if found is None and path in self._tables else found

    def _assign(self, name: str, value: Any) -> None:
        if "." not in name:
            self.variables[name] = value
            return
        found = self._names.get(self._path(name))
        if not (isinstance(found, Attribute) and found.write):
            raise LuaRuntimeError(f"cannot modify `{name}'")
        found.write(value)

    def _values(self, nodes: list[Node]) -> Generator[float, None, list[Any]]:
        """Only the last expression of a list gives all of its values."""
        values: list[Any] = []
        for node in nodes:
            result = yield from self._evaluate(node)
            several = list(result) if type(result) is tuple else [result]
            values += several if node is nodes[-1] else several[:1]
        return values

    def _evaluate(self, node: Node) -> Generator[float, None, Any]:
        match node:
            case "value", value:
                return value
            case "name", name:
                return self._look_up(name)
            case "negate", inner:
                return -as_number((yield from self._evaluate(inner)))
            case "table", nodes:
                return (yield from self._values(nodes))
        kind, name, nodes = node
        found, arguments = self._look_up(name), (yield from self._values(nodes))
        if kind == "index" and isinstance(found, list) and arguments:
            index = as_number(arguments[0])
            return found[int(index) - 1] if 1 <= index <= len(found) else None
        if kind == "index" or not callable(found):
            raise LuaRuntimeError(f"attempt to {kind} `{name}' (a nil value)")
        try:
            result = found(*arguments)
        except TypeError:
            raise LuaRuntimeError(f"bad arguments to `{name}'") from None
        return (yield from result) if isinstance(result, GeneratorType) else result


def as_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise LuaRuntimeError("a number was expected")
    return float(value)
