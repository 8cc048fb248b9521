"""Errors for a call that got no result. Where something between the client and covregret is the cause, they say so."""

import json
from urllib.request import getproxies, proxy_bypass

import httpx

from covregret.errors import CovregretError, TooLargeError, UnavailableError
from covregret.text import quoted

ERRORS = {kind.code: kind for kind in CovregretError.__subclasses__()}
#: What a status means when its body is not covregret's.
_FROM_A_PROXY = {
    401: "asks for a login; check what it needs",
    403: "forbids the request; check its rules",
    407: "asks for a login; check what it needs",
    413: "refuses a body of this size; raise its limit (client_max_body_size in nginx), or send less",
    429: "allows no more requests for now; try again later",
    502: "could not reach covregret; check that the service runs",
    503: "could not reach covregret; check that the service runs",
    504: "gave up waiting; raise its timeout (proxy_read_timeout in nginx), or use Client(url, jobs=True)",
}


def _proxy_setting(url: httpx.URL) -> str:
    """A sentence on the proxy that the environment sets for `url`, without its address, which may hold a password."""
    proxies = getproxies()
    scheme = next((scheme for scheme in (url.scheme, "all") if proxies.get(scheme)), None)
    if scheme is None or proxy_bypass(url.netloc.decode()) or proxy_bypass(url.host):
        return ""
    return f" The request went to the proxy in {scheme.upper()}_PROXY; to go direct, add {url.host} to NO_PROXY."


def refusal(text: str, response: httpx.Response) -> CovregretError:
    try:
        failure = json.loads(text)
        return ERRORS.get(failure["code"], CovregretError)(failure["detail"], failure["field"])
    except (ValueError, LookupError, TypeError):
        pass
    status = response.status_code
    if status in _FROM_A_PROXY:
        name = f" ({quoted(response.headers['server'])})" if "server" in response.headers else ""
        cause = f"Status {status} came from a proxy{name}, which {_FROM_A_PROXY[status]}."
    elif response.has_redirect_location:
        cause = f"A proxy or another server redirects to {quoted(response.headers['location'])}; check the URL."
    else:
        cause = f"The reply (status {status}) is not a whole one from covregret; check the URL."
    return (TooLargeError if status == 413 else UnavailableError)(cause + _proxy_setting(response.url))


def no_reply(error: httpx.HTTPError | httpx.InvalidURL) -> UnavailableError:
    cause = f"The server gave no reply ({type(error).__name__}); check its URL and that it runs."
    return UnavailableError(cause + (_proxy_setting(error.request.url) if isinstance(error, httpx.HTTPError) else ""))
