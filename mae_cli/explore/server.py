"""The page's server. It listens on loopback, and answers only to those who have its token."""

import asyncio
import json
import logging
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from http import HTTPStatus
from string import Template
from typing import Any, TypeVar

from pydantic import ValidationError
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from mae_cli._util.errors import InputError
from mae_cli._util.workers import Workers
from mae_cli.display.page import SHARED_SCRIPTS, asset
from mae_cli.explore.experiment import Explorer, Origin
from mae_cli.explore.picture import Question, picture_of
from mae_cli.run.records import file_of

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
SCRIPTS = (*SHARED_SCRIPTS, "asking.js", "knobs.js", "editor.js", "steps.js", "explore.js")
RUNS_AT_ONCE = 3  # so that one slow run does not hold up another tab
LARGEST_QUESTION_BYTES = 16 << 20
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; connect-src 'self'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
log = logging.getLogger("mae")


class AbandonedError(Exception):
    """Nobody waits for this run any more."""


class Site:
    """A bound port with its token. It answers once `serve` is called."""

    def __init__(self, origin: Origin, port: int, threads: int | None) -> None:
        try:
            self._sockets = bind_sockets(port, LOOPBACK, socket.AF_INET)
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}; choose another port") from None
        self.port, self.token = self._sockets[0].getsockname()[1], secrets.token_urlsafe(24)
        self.explorer, self.threads = Explorer(origin), threads
        self.turns = asyncio.Semaphore(RUNS_AT_ONCE)
        self.stopping = threading.Event()

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    async def serve(self) -> None:
        """Until it is cancelled, as by Ctrl-C."""
        routes = {"/": _Page, "/picture": _Picture, "/run": _RunFile}
        handlers: Any = [(path, handler, {"site": self}) for path, handler in routes.items()]
        application = Application(handlers, log_function=lambda _: None)  # a log has the token
        server = HTTPServer(application, max_body_size=LARGEST_QUESTION_BYTES)
        server.add_sockets(self._sockets)
        try:
            await asyncio.Event().wait()
        finally:
            self.stopping.set()
            server.stop()
            await server.close_all_connections()


class _Handler(RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site, self.abandoned = site, threading.Event()

    def set_default_headers(self) -> None:
        for name, value in HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        """Another site's page can reach loopback too, under its own name or from its own origin."""
        host, origin = (self.request.headers.get(name) for name in ("Host", "Origin"))
        is_ours = host in (f"{LOOPBACK}:{self.site.port}", f"localhost:{self.site.port}")
        token = self.get_query_argument("token", "").encode()
        has_token = secrets.compare_digest(token, self.site.token.encode())
        if not (is_ours and origin in (None, f"http://{host}") and has_token):
            self.refuse(HTTPStatus.FORBIDDEN, "This needs the address that `mae explore` printed.")

    def refuse(self, status: HTTPStatus, message: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(message)

    def write_error(self, status_code: int, **details: Any) -> None:
        _, error, _ = details.get("exc_info", (None, None, None))
        self.refuse(HTTPStatus(status_code), f"The request failed: {error!r}")

    def on_connection_close(self) -> None:
        self.abandoned.set()

    def log_exception(self, _kind: Any, error: BaseException | None, _trace: Any) -> None:
        if not isinstance(error, HTTPError):
            log.warning(f"the page's request failed: {error!r}")


class _Page(_Handler):
    def get(self) -> None:
        first = json.dumps(self.site.explorer.origin.first_settings())
        page = Template(asset("explore.html")).substitute(
            style=asset("page.css") + asset("explore.css"),
            first=first.replace("<", "\\u003c"),
            script="\n".join(map(asset, SCRIPTS)),
        )
        self.finish(page)


class _Answering(_Handler):
    content_type: str

    def answer(self, question: Question, workers: Workers) -> str | bytes:
        raise NotImplementedError

    def _go_on(self, _fraction: float = 0) -> None:
        if self.abandoned.is_set() or self.site.stopping.is_set():
            raise AbandonedError

    async def post(self) -> None:
        try:
            question = Question.model_validate_json(self.request.body)
            workers = Workers.of(self.site.threads, self._go_on)
            async with self.site.turns:
                self._go_on()
                body = await _in_a_thread(lambda: self.answer(question, workers))
        except (AbandonedError, asyncio.CancelledError):
            return
        except ValidationError as error:
            problem = error.errors()[0]
            place = " ".join(map(str, problem["loc"]))
            self.refuse(HTTPStatus.BAD_REQUEST, f"{place}: {problem['msg']}")
        except (InputError, OSError) as error:
            self.refuse(HTTPStatus.BAD_REQUEST, str(error))
        except MemoryError:
            self.refuse(HTTPStatus.BAD_REQUEST, "out of memory")
        else:
            self.set_header("Content-Type", self.content_type)
            self.finish(body)


class _Picture(_Answering):
    content_type = "application/json"

    def answer(self, question: Question, workers: Workers) -> str:
        return json.dumps(picture_of(self.site.explorer, question, workers))


class _RunFile(_Answering):
    content_type = "application/x-hdf5"

    def answer(self, question: Question, workers: Workers) -> bytes:
        explorer = self.site.explorer
        return file_of(explorer.outcome(question.settings, question.notes, workers).run)


async def _in_a_thread(work: Callable[[], T]) -> T:
    """An executor's thread would make Ctrl-C wait for a long run to end."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:  # it is raised again in the handler
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)
