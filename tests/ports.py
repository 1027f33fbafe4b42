"""Loopback ports for servers that must be told theirs before they start."""

import contextlib
import secrets
import socket

# Below those that the system hands out, so that neither port 0 nor an outgoing connection can take one.
_PORTS = range(15_000, 32_000)


@contextlib.contextmanager
def reserved_port():
    """Yield a free TCP port. Holding the UDP port of the same number keeps other tests from choosing it too."""
    for port in secrets.SystemRandom().sample(_PORTS, 100):
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", port))
                socket.create_server(("127.0.0.1", port)).close()
            except OSError:
                continue
            yield port
            return
    raise OSError("no loopback port is free")
