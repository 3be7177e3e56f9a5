"""With this folder on PYTHONPATH, a process can use no address but loopback, and notes each attempt to."""

import os
import sys


def _guard(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
        if host not in ("127.0.0.1", "::1", "localhost"):
            with open(os.environ["OFF_LOOPBACK_LOG"], "a") as log:  # noqa: PTH123 - no imports at start-up
                print(event, repr(host), file=log)
            raise PermissionError(f"{event} to {host!r}: the tests stay on loopback")


sys.addaudithook(_guard)
