"""The routes."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from hpsg_torch.errors import HpsgError
from hpsg_torch.formats import FORMATS
from hpsg_torch.result import Parse
from hpsg_torch.search.settings import CHART
from hpsg_torch.server.batcher import Batcher, Job, QueueFull
from hpsg_torch.server.limits import MOST_PARSES, Limits
from hpsg_torch.server.view import view
from hpsg_torch.text.sentence import Sentence

if TYPE_CHECKING:
    from hpsg_torch.parser import Parser

Reader = Callable[[str], Sentence]

PAGE = Path(__file__).parent / "page"
PAGE_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
JSON = "application/json"
ENJU_FORMATS = {
    "xml": ("xml", "application/xml"),
    "so": ("so", "text/plain"),
    "conll": ("conll", "text/plain"),
    "dep": ("enju", "text/plain"),
}
# Answers repeat what users typed. It is escaped; with these, a browser would not run it anyway.
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'",
}
EXAMPLE = '{"sentences": ["It sank.", ["It", "rose", "."]], "nbest": 2, "confidence": true}'


class Order(BaseModel):
    """The body of a POST."""

    model_config = ConfigDict(extra="forbid", strict=True)

    sentences: list[str | list[str]]
    nbest: int | None = Field(None, ge=1, le=MOST_PARSES)
    confidence: bool = False


def create_app(parser: "Parser", limits: Limits, read: Reader) -> FastAPI:
    """`read` takes the sentence on Enju's route, which may be raw or tagged."""
    batcher = Batcher(parser, limits.max_queue)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        batcher.close()

    # FastAPI's own documentation pages load their scripts from the network.
    app = FastAPI(lifespan=lifespan, openapi_url=None)

    @app.exception_handler(HTTPException)
    async def refuse(_: Request, error: HTTPException) -> Response:
        headers = {**HEADERS, **(error.headers or {})}
        return JSONResponse({"error": error.detail}, error.status_code, headers)

    async def answer(job: Job, media_type: str) -> Response:
        if job.cost > limits.max_queue:
            message = f"this asks for {job.cost} parses; send at most {limits.max_queue} at once"
            raise HTTPException(413, message)
        try:
            content = await asyncio.wrap_future(batcher.submit(job))
        except QueueFull:
            raise HTTPException(503, "the queue is full; try again", {"Retry-After": "1"}) from None
        except HpsgError as error:
            raise HTTPException(400, str(error)) from None
        return Response(content, 200, HEADERS, media_type)

    @app.get("/cgi-lilfes/enju")
    async def enju(request: Request, sentence: str | None = None, format: str = "xml") -> Response:
        _check_size(len(request.scope["query_string"]), limits)
        if sentence is None:
            raise HTTPException(400, "no sentence; add ?sentence=...")
        if format not in ENJU_FORMATS:
            raise HTTPException(400, f"unknown format; use one of {', '.join(ENJU_FORMATS)}")
        name, media_type = ENJU_FORMATS[format]
        job = Job([read(sentence)], lambda parses: FORMATS[name](parses[0]))
        return await answer(job, media_type)

    @app.post("/parse")
    async def parse(request: Request) -> Response:
        order = await _read_order(request, limits)
        return await answer(Job(order.sentences, _records, order.nbest, order.confidence), JSON)

    @app.post("/view")
    async def show(request: Request) -> Response:
        order = await _read_order(request, limits)
        write = partial(view, parser.model.grammar)
        nbest = order.nbest if parser.settings.method == CHART else None  # Only a chart has them.
        return await answer(Job(order.sentences, write, nbest, order.confidence), JSON)

    @app.get("/health")
    async def health() -> Response:
        counts = {name: getattr(batcher, name) for name in ("waiting", "sentences", "batches")}
        return JSONResponse({"model": parser.model.config.name, **counts}, 200, HEADERS)

    for route, (name, media_type) in PAGE_FILES.items():
        _add_file(app, route, (PAGE / name).read_bytes(), media_type)
    return app


def _add_file(app: FastAPI, route: str, content: bytes, media_type: str) -> None:
    @app.get(route)
    async def file() -> Response:
        return Response(content, 200, HEADERS, media_type)


def _records(parses: list[Parse]) -> str:
    return '{"parses": [' + ", ".join(FORMATS["json"](each).rstrip() for each in parses) + "]}"


def _check_size(size: int, limits: Limits) -> None:
    if size > limits.max_bytes:
        raise HTTPException(413, f"the request is over {limits.max_bytes} bytes; send less at once")


async def _read_order(request: Request, limits: Limits) -> Order:
    """Count the bytes as they come, since a body need not declare its length."""
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            _check_size(len(body), limits)
        return Order.model_validate_json(body)
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:2])) or "the body"
        raise HTTPException(400, f"{place}: {first['msg']}; send JSON like {EXAMPLE}") from None
