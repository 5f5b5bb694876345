"""The guard's own program: wait until the measuring process dies, then make its bench safe.

It opens no instrument before that, since serial ports and many sockets serve only one client.
"""

import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

# Many benches are closed again sooner than this, and their guard need not load any driver.
_SECONDS_BEFORE_LOADING = 1.0
_PAUSE_SECONDS = 0.3
_LEAST_SECONDS_OF_TRYING = 60.0


def main() -> None:
    # A signal for every Python process of a user must not take the guard with the rest.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    orders = pickle.load(sys.stdin.buffer)
    owner_alive = threading.Thread(target=sys.stdin.buffer.read)
    owner_alive.start()
    owner_alive.join(_SECONDS_BEFORE_LOADING)
    guard(orders, owner_alive)


def guard(orders: dict[str, Any], owner_alive: threading.Thread) -> None:
    from drivers.catalogue import DRIVERS
    from ivlab.bench.config.bench_file import BenchConfig
    from ivlab.bench.connecting.connection import connect
    from ivlab.bench.hardware import BenchHardware
    from ivlab.bench.safety.locks import BenchLock
    from ivlab.errors import IvlabError

    out_of_reach = set(orders["leave_alone"])
    for role, (name, entry) in orders["drivers"].items():
        try:
            DRIVERS[name] = pickle.loads(entry)
        except Exception:  # a plug-in that does not load must not cost the others their guard
            out_of_reach.add(role)
    config: BenchConfig = pickle.loads(orders["config"]).without(out_of_reach)
    lock = BenchLock(orders["addresses"])
    owner_alive.join()
    deadline = time.monotonic() + max(config.safety.off_timeout, _LEAST_SECONDS_OF_TRYING)
    while time.monotonic() < deadline:
        with suppress(IvlabError, OSError), lock.in_place_of(orders["signature"]) as untouched:
            if untouched:
                hardware = BenchHardware(connect(config), lambda prompt: None, off_timeout=0)
                hardware.switch_off_unasked()
                if out_of_reach <= set(orders["absent"]):
                    lock.note_made_safe(orders["signature"])
            return
        time.sleep(_PAUSE_SECONDS)  # with the locks free, for `ivlab off` or the next user


if __name__ == "__main__":
    main()
