"""Write an export whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from ivlab.arguments import as_path
from ivlab.errors import WriteError
from ivlab.files.runs.parser import is_run_file


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` at the end; a failure leaves the old file."""
    target = Path(os.path.realpath(as_path("path", path)))
    scratch = target.parent / f".ivlab-{token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise WriteError(f"{path} is not a file. Give the name of a file to write.")
        if is_run_file(target):
            raise WriteError(f"{path} is a run file, which is never overwritten. Use another name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()  # fail before the work is done
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise WriteError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close it if another program has it open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
