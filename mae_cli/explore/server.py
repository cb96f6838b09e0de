"""The page's server. It listens on loopback, and answers only to those who have its token."""

import asyncio
import json
import re
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict
from http import HTTPStatus
from string import Template
from typing import Any, TypeVar
from urllib.parse import urlsplit

from pydantic import ValidationError
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Workers
from mae_cli.display.page import SHARED_SCRIPTS, asset
from mae_cli.explore.experiment import ExploredRun, Explorer, Origin
from mae_cli.explore.picture import Question, picture_of
from mae_cli.inputs.sources import read_sent
from mae_cli.run.records import file_of
from mae_cli.run.weight_check import weight_remark

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
SCRIPTS = (
    *SHARED_SCRIPTS, "asking.js", "knobs.js", "editor.js", "lesson.js", "mimicry.js", "explore.js",
)  # fmt: skip
OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")  # a tunnel may have any port
TOKEN, PUBLIC_TOKEN = "token", "mae-token"  # a JupyterHub takes the first for its own
SENT_SECONDS = 30
RUNS_AT_ONCE = 3  # so that one slow run does not hold up another tab
LARGEST_QUESTION_BYTES = 16_000_000
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; connect-src 'self'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class AbandonedError(Exception):
    """Nobody waits for this run any more."""


class Site:
    """A bound port with its token. It answers once `serve` is called."""

    def __init__(
        self, origin: Origin, port: int, threads: int | None, public: str | None = None
    ) -> None:
        """`public` is the address at which a proxy shows the page."""
        self.public = urlsplit(public) if public else None
        if self.public and not (self.public.scheme in ("http", "https") and self.public.hostname):
            raise InputError(f"--public-address {public}: should begin with https:// or http://")
        try:
            self._sockets = bind_sockets(port, LOOPBACK, socket.AF_INET)
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}; choose another port") from None
        self.port, self.token = self._sockets[0].getsockname()[1], secrets.token_urlsafe(24)
        self.explorer, self.threads = Explorer(origin), threads
        self._from_defaults = Explorer(Origin(None))
        self.turns = asyncio.Semaphore(RUNS_AT_ONCE)
        self.stopping = threading.Event()

    @property
    def address(self) -> str:
        if self.public:
            path, query = f"{self.public.path.rstrip('/')}/", f"{PUBLIC_TOKEN}={self.token}"
            return self.public._replace(path=path, query=query, fragment="").geturl()
        return f"http://{LOOPBACK}:{self.port}/?{TOKEN}={self.token}"

    def explorer_for(self, question: Question) -> Explorer:
        return self._from_defaults if question.fresh else self.explorer

    def objection(self, host: str, origin: str | None, token: str) -> str | None:
        """Another site's page can reach loopback too, under its own name or from its own origin."""
        origins = {f"http://{host}"} if OWN_HOST.fullmatch(host) else set()
        if self.public and (origins or host.lower() == self.public.netloc.lower()):
            origins.add(f"{self.public.scheme}://{self.public.netloc.lower()}")
        if not origins:
            return (
                f"The page does not answer to the name {host}. Behind a proxy, start `mae explore` "
                "with --public-address and the page's address there."
            )
        if origin is not None and origin not in origins:
            return f"The page takes no request from {origin}, which is another site."
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return "This needs the address that `mae explore` printed, with its token."
        return None

    async def serve(self) -> None:
        """Until it is cancelled, as by Ctrl-C."""
        routes = {"/": _Page, "/picture": _Picture, "/check": _Check, "/run": _RunFile}
        routes["/notes"] = _Notes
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
        headers = self.request.headers
        token = self.get_query_argument(PUBLIC_TOKEN, "") or self.get_query_argument(TOKEN, "")
        if objection := self.site.objection(headers.get("Host", ""), headers.get("Origin"), token):
            self.refuse(HTTPStatus.FORBIDDEN, objection)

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
            megabytes=LARGEST_QUESTION_BYTES // 1_000_000,
            seconds=SENT_SECONDS,
            first=first.replace("<", "\\u003c"),
            script="\n".join(map(asset, SCRIPTS)),
        )
        self.finish(page)


class _Answering(_Handler):
    content_type = "application/json"

    def answer(self, workers: Workers) -> str | bytes:
        raise NotImplementedError

    def outcome(self, workers: Workers) -> ExploredRun:
        question = Question.model_validate_json(self.request.body)
        return self.site.explorer_for(question).outcome(question.settings, question.notes, workers)

    def _go_on(self, _fraction: float = 0) -> None:
        if self.abandoned.is_set() or self.site.stopping.is_set():
            raise AbandonedError

    async def post(self) -> None:
        try:
            workers = Workers.of(self.site.threads, self._go_on)
            async with self.site.turns:
                self._go_on()
                body = await _in_a_thread(lambda: self.answer(workers))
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
    def answer(self, workers: Workers) -> str:
        question = Question.model_validate_json(self.request.body)
        return json.dumps(picture_of(self.site.explorer_for(question), question, workers))


class _Check(_Answering):
    """What is wrong with a changed circuit, or null."""

    def answer(self, workers: Workers) -> str:
        outcome = self.outcome(workers)
        remark = weight_remark(outcome.run, outcome.unchecked) if outcome.unchecked else None
        return json.dumps(remark)


class _RunFile(_Answering):
    content_type = "application/x-hdf5"

    def answer(self, workers: Workers) -> bytes:
        return file_of(self.outcome(workers).run)


class _Notes(_Answering):
    """The notes in the bytes of a file. Its name only tells its kind."""

    def answer(self, workers: Workers) -> str:
        notes = read_sent(self.get_query_argument("name", ""), self.request.body, SENT_SECONDS)
        return json.dumps([asdict(note) for note in notes])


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
