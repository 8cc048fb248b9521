"""What declining `Upgrade: h2c` costs: the same application behind three HTTP parsers, side by side."""

import http.client
from contextlib import ExitStack, closing
from functools import partial

from harness import header, row, shown, side_by_side, under_uvicorn

OURS = "covregret.api.protocol:DecliningUpgrades"
OFFER = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABkAAQCAAAAAAIAAAAA"}
#: Each has a server of its own, so that none finds its caches warmed by another.
PARSERS = {
    "uvicorn's httptools": ("httptools", {}),
    "uvicorn's h11": ("h11", {}),
    "ours": (OURS, {}),
    "ours, offered h2c": (OURS, OFFER),
}
SMALL = b'{"costs": [[1, 3], [2, 1], [1, 4], [4, 3]], "decisions": [[1, 0], [0, 1], [1, 0], [0, 1]]}'
REQUESTS = {
    "/health": (3000, "GET", "/health", None),
    "small archive": (1000, "POST", "/regret/archive", SMALL),
    "10 MB body": (150, "POST", "/regret/archive", SMALL + b" " * 10**7),
}


def call(connection, headers, *request):
    connection.request(*request, headers)
    reply = connection.getresponse()
    content = reply.read()
    if reply.status != 200:
        raise RuntimeError(content)


def main():
    with ExitStack() as stack:
        callers = []
        for parser, headers in PARSERS.values():
            service = stack.enter_context(under_uvicorn("covregret.api.app:create_app", "--factory", "--http", parser))
            connection = stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", service.port)))
            callers.append(partial(call, connection, headers))
        header("median", *PARSERS)
        for name, (rounds, *request) in REQUESTS.items():
            row(name, *map(shown, side_by_side(rounds, *(partial(caller, *request) for caller in callers))))


if __name__ == "__main__":
    main()
