import json
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import NamedTuple

import pytest

import hpsg_torch
from hpsg_torch.server.limits import Limits
from hpsg_torch.text.sentence import Sentence


class Answer(NamedTuple):
    status: int
    headers: object
    text: str

    def json(self):
        return json.loads(self.text)


class Client(NamedTuple):
    port: int

    def ask(self, path, body=None):
        """A dict goes as JSON, bytes as they are, and an iterator in chunks."""
        if isinstance(body, dict):
            body = json.dumps(body)
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", path, body)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())


class Gated:
    """A parser that holds each batch until the test opens the gate."""

    def __init__(self, parser):
        self.parser, self.model = parser, parser.model
        self.entered, self.gate = threading.Event(), threading.Event()
        self.batches = []

    def parse(self, sentences, **options):
        self.batches.append(list(sentences))
        self.entered.set()
        assert self.gate.wait(120)
        return self.parser.parse(sentences, **options)


@contextmanager
def serving(parser, **limits):
    pytest.importorskip("fastapi")
    pytest.importorskip("uvicorn")
    from hpsg_torch.server.listener import create_server, listen

    server = create_server(parser, Limits(**limits), Sentence.from_line)
    with listen("127.0.0.1", 0) as listener:
        client = Client(listener.getsockname()[1])
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="package")
def parser(tiny_folder):
    return hpsg_torch.load(tiny_folder, "cpu")


@pytest.fixture(scope="package")
def client(tiny_folder):
    with serving(hpsg_torch.load(tiny_folder, "cpu"), max_bytes=2000, max_queue=100) as client:
        yield client
