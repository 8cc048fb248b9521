"""What declining `Upgrade: h2c` costs: the same application behind three HTTP parsers, side by side."""

import http.client
from contextlib import ExitStack, closing
from functools import partial

from harness import header, row, shown, side_by_side, under_uvicorn

PARSERS = {
    "uvicorn's httptools": "httptools",
    "uvicorn's h11": "h11",
    "ours": "covregret.api.protocol:DecliningUpgrades",
}
OFFER = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABkAAQCAAAAAAIAAAAA"}
SMALL = b'{"costs": [[1, 3], [2, 1], [1, 4], [4, 3]], "decisions": [[1, 0], [0, 1], [1, 0], [0, 1]]}'
REQUESTS = {
    "/health": (3000, "GET", "/health", None),
    "small archive": (1000, "POST", "/regret/archive", SMALL),
    "10 MB body": (40, "POST", "/regret/archive", SMALL + b" " * 10**7),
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
        for parser in PARSERS.values():
            service = stack.enter_context(under_uvicorn("covregret.api.app:create_app", "--factory", "--http", parser))
            connection = stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", service.port)))
            callers.append(partial(call, connection, {}))
        callers.append(partial(call, connection, OFFER))
        header("median", *PARSERS, "ours, offered h2c")
        for name, (rounds, *request) in REQUESTS.items():
            row(name, *map(shown, side_by_side(rounds, *(partial(caller, *request) for caller in callers))))


if __name__ == "__main__":
    main()
