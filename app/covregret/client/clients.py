"""Client and AsyncClient: the functions' arguments, results and exceptions, from a server."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import aclosing, closing, contextmanager, suppress
from functools import wraps
from inspect import Parameter, signature
from typing import Any, Concatenate, Self, TypeVar, overload

import httpx

from covregret import functions
from covregret.client import jobs as job_calls
from covregret.client import monitors as monitor_calls
from covregret.client.calls import Arguments, Call, Listener, Progress, Result, question
from covregret.client.encoding import encoded
from covregret.client.jobs import Job, Wait
from covregret.client.refusals import no_reply
from covregret.errors import CovregretError, InvalidInputError

#: Seconds. If the server asks for a longer wait, the caller gets the error rather than a call that seems to hang.
LONGEST_WAIT = 60
Method = TypeVar("Method")


class _Connection:
    _http: httpx.Client | httpx.AsyncClient

    def __init__(
        self,
        url: str,
        *,
        api_key: str | None = None,
        timeout: float | None = 600,
        retries: int = 3,
        on_progress: Progress | None = None,
        jobs: bool = False,
    ) -> None:
        """`retries` counts further tries after a reply with Retry-After. `on_progress` gets done and total.

        With `jobs`, each analysis runs as a job that the call waits for, so it outlasts a proxy's timeout.
        """
        if not str(url).lower().startswith(("http://", "https://")):
            raise InvalidInputError(
                "The URL must start with http:// or https://, as http://127.0.0.1:8000 does.", "url"
            )
        self._retries, self._on_progress, self._uses_jobs = retries, on_progress, jobs
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        headers |= {"Accept": "text/event-stream, application/json"} if on_progress else {}
        with self._reaching():
            self._open(base_url=url, headers=headers, timeout=httpx.Timeout(timeout, connect=10))

    def _open(self, **options: Any) -> None:
        raise NotImplementedError

    def _request(self, call: Call[Any]) -> httpx.Request:
        body = {} if call.fields is None else encoded(call.fields, call.files)
        headers = call.headers | ({"Content-Type": "application/json"} if "content" in body else {})
        return self._http.build_request(call.method, call.path, headers=headers, params=call.query, **body)

    def _wait(self, listener: Listener, tries: int) -> float | None:
        wait = listener.retry_after
        return wait if wait is not None and wait <= LONGEST_WAIT and tries < self._retries else None

    @staticmethod
    @contextmanager
    def _reaching() -> Iterator[None]:
        try:
            yield
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise no_reply(error) from error


def _described(method: Method, build: Callable[..., Any]) -> Method:
    own = signature(build)
    parameters = [Parameter("self", Parameter.POSITIONAL_ONLY), *own.parameters.values()]
    wraps(build)(method).__signature__ = own.replace(parameters=parameters)  # type: ignore[arg-type, attr-defined]
    return method


def _blocking(build: Callable[Arguments, Call[Result]]) -> Callable[Concatenate["Client", Arguments], Result]:
    def method(self: "Client", /, *positional: Arguments.args, **fields: Arguments.kwargs) -> Result:
        call = build(*positional, **fields)
        return self._through_job(call) if self._uses_jobs and job_calls.is_analysis(call) else self._send(call)

    return _described(method, build)


def _awaitable(
    build: Callable[Arguments, Call[Result]],
) -> Callable[Concatenate["AsyncClient", Arguments], Coroutine[Any, Any, Result]]:
    async def method(self: "AsyncClient", /, *positional: Arguments.args, **fields: Arguments.kwargs) -> Result:
        call = build(*positional, **fields)
        return await (self._through_job(call) if self._uses_jobs and job_calls.is_analysis(call) else self._send(call))

    return _described(method, build)


class Client(_Connection):
    """Asks the server at `url`."""

    _http: httpx.Client

    def _open(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    def _send(self, call: Call[Result]) -> Result:
        request, tries = self._request(call), 0
        while True:
            with self._reaching(), closing(self._http.send(request, stream=True)) as response:
                listener = Listener(response, self._on_progress)
                for chunk in response.iter_bytes():
                    listener.hear(chunk)
            if (wait := self._wait(listener, tries)) is None:
                return listener.result(call)
            tries += 1
            time.sleep(wait)

    def submit(
        self, function: Callable[Arguments, Result], /, *positional: Arguments.args, **fields: Arguments.kwargs
    ) -> Job[Result]:
        """Starts `function`, such as `covregret.saa`, on the server with these arguments, and returns at once."""
        return self._send(job_calls.submission(function, *positional, **fields))

    @overload
    def result(self, job: Job[Result]) -> Result: ...
    @overload
    def result(self, job: str) -> Any: ...
    def result(self, job: Job[Any] | str) -> Any:
        """Waits for a job, given as itself or by its id. Returns or raises what its function would."""
        return self._ended(job).outcome()

    def _ended(self, job: Job[Result] | str) -> Wait[Result]:
        wait = Wait(job, self._on_progress)
        while True:
            with wait.through_outages():
                wait.hear(self._send(wait.poll))
            if (pause := wait.pause()) is None:
                return wait
            time.sleep(pause)

    def _through_job(self, call: Call[Result]) -> Result:
        job, is_in_reach = self._send(job_calls.as_job(call)), True
        try:
            ended = self._ended(job)
        except CovregretError:
            is_in_reach = False  # it is left for the caller, whom the error gives its id
            raise
        finally:
            if is_in_reach:
                with suppress(CovregretError):
                    self._send(job_calls.delete_job(job))
        return ended.outcome()

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    from_archive = _blocking(question(functions.from_archive))
    from_problem = _blocking(question(functions.from_problem))
    from_taken = _blocking(question(functions.from_taken))
    two_stage = _blocking(question(functions.two_stage))
    forecast_value = _blocking(question(functions.forecast_value))
    saa = _blocking(question(functions.saa))
    compare = _blocking(question(functions.compare))
    rolling = _blocking(question(functions.rolling))
    from_demand = _blocking(question(functions.from_demand))
    bounds = _blocking(question(functions.bounds))
    inspect = _blocking(question(functions.inspect))
    job = _blocking(job_calls.job)
    delete_job = _blocking(job_calls.delete_job)
    create_monitor = _blocking(monitor_calls.create_monitor)
    append = _blocking(monitor_calls.append)
    monitor = _blocking(monitor_calls.monitor)
    monitor_rows = _blocking(monitor_calls.monitor_rows)
    monitors = _blocking(monitor_calls.monitors)
    append_page = _blocking(monitor_calls.append_page)
    change_monitor = _blocking(monitor_calls.change_monitor)
    replace_row = _blocking(monitor_calls.replace_row)
    delete_row = _blocking(monitor_calls.delete_row)
    acknowledge = _blocking(monitor_calls.acknowledge)
    delete_monitor = _blocking(monitor_calls.delete_monitor)


class AsyncClient(_Connection):
    """Asks the server at `url`, with methods to await."""

    _http: httpx.AsyncClient

    def _open(self, **options: Any) -> None:
        self._http = httpx.AsyncClient(**options)

    async def _send(self, call: Call[Result]) -> Result:
        request, tries = self._request(call), 0
        while True:
            with self._reaching():
                async with aclosing(await self._http.send(request, stream=True)) as response:
                    listener = Listener(response, self._on_progress)
                    async for chunk in response.aiter_bytes():
                        listener.hear(chunk)
            if (wait := self._wait(listener, tries)) is None:
                return listener.result(call)
            tries += 1
            await asyncio.sleep(wait)

    async def submit(
        self, function: Callable[Arguments, Result], /, *positional: Arguments.args, **fields: Arguments.kwargs
    ) -> Job[Result]:
        """Starts `function`, such as `covregret.saa`, on the server with these arguments, and returns at once."""
        return await self._send(job_calls.submission(function, *positional, **fields))

    @overload
    async def result(self, job: Job[Result]) -> Result: ...
    @overload
    async def result(self, job: str) -> Any: ...
    async def result(self, job: Job[Any] | str) -> Any:
        """Waits for a job, given as itself or by its id. Returns or raises what its function would."""
        return (await self._ended(job)).outcome()

    async def _ended(self, job: Job[Result] | str) -> Wait[Result]:
        wait = Wait(job, self._on_progress)
        while True:
            with wait.through_outages():
                wait.hear(await self._send(wait.poll))
            if (pause := wait.pause()) is None:
                return wait
            await asyncio.sleep(pause)

    async def _through_job(self, call: Call[Result]) -> Result:
        job, is_in_reach = await self._send(job_calls.as_job(call)), True
        try:
            ended = await self._ended(job)
        except CovregretError:
            is_in_reach = False  # it is left for the caller, whom the error gives its id
            raise
        finally:
            if is_in_reach:
                with suppress(CovregretError):
                    await self._send(job_calls.delete_job(job))
        return ended.outcome()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    from_archive = _awaitable(question(functions.from_archive))
    from_problem = _awaitable(question(functions.from_problem))
    from_taken = _awaitable(question(functions.from_taken))
    two_stage = _awaitable(question(functions.two_stage))
    forecast_value = _awaitable(question(functions.forecast_value))
    saa = _awaitable(question(functions.saa))
    compare = _awaitable(question(functions.compare))
    rolling = _awaitable(question(functions.rolling))
    from_demand = _awaitable(question(functions.from_demand))
    bounds = _awaitable(question(functions.bounds))
    inspect = _awaitable(question(functions.inspect))
    job = _awaitable(job_calls.job)
    delete_job = _awaitable(job_calls.delete_job)
    create_monitor = _awaitable(monitor_calls.create_monitor)
    append = _awaitable(monitor_calls.append)
    monitor = _awaitable(monitor_calls.monitor)
    monitor_rows = _awaitable(monitor_calls.monitor_rows)
    monitors = _awaitable(monitor_calls.monitors)
    append_page = _awaitable(monitor_calls.append_page)
    change_monitor = _awaitable(monitor_calls.change_monitor)
    replace_row = _awaitable(monitor_calls.replace_row)
    delete_row = _awaitable(monitor_calls.delete_row)
    acknowledge = _awaitable(monitor_calls.acknowledge)
    delete_monitor = _awaitable(monitor_calls.delete_monitor)
