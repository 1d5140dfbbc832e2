"""The socket, and uvicorn on it."""

import os
import socket
from typing import TYPE_CHECKING

import uvicorn

from hpsg_torch.errors import HpsgError
from hpsg_torch.server.app import Reader, create_app
from hpsg_torch.server.limits import MOST_CONNECTIONS, Limits

if TYPE_CHECKING:
    from hpsg_torch.parser import Parser

HEADER_BYTES = 16 * 1024


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise HpsgError(
            f"cannot listen on {host} port {port} ({reason}); choose another --host or --port"
        ) from None
    # Headers and body are sent apart, and the second would wait for the client's delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def create_server(parser: "Parser", limits: Limits, read: Reader) -> uvicorn.Server:
    """Start it with `run([listener])`. It logs no requests, which would hold users' sentences."""
    config = uvicorn.Config(
        create_app(parser, limits, read),
        http="h11",
        h11_max_incomplete_event_size=limits.max_bytes + HEADER_BYTES,
        ws="none",
        limit_concurrency=MOST_CONNECTIONS,
        log_level="warning",
        access_log=False,
    )
    return uvicorn.Server(config)
