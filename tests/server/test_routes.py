import json
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode
from xml.etree import ElementTree

import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.formats import FORMATS
from tests.server.conftest import Gated, serving

BOAT = "The boat we think Ana bought was sold."


def enju(client, **query):
    return client.ask(f"/cgi-lilfes/enju?{urlencode(query)}")


def wait_for_queue(client, length):
    for _ in range(2000):
        if client.ask("/health").json()["waiting"] == length:
            return
        time.sleep(0.01)
    pytest.fail(f"the queue never held {length}")


@pytest.mark.parametrize(("asked", "name"), [("so", "so"), ("conll", "conll"), ("dep", "enju")])
def test_enjus_route_gives_the_record_of_the_command_line(client, parser, asked, name):
    answer = enju(client, sentence=BOAT, format=asked)
    assert answer.headers["Content-Type"] == "text/plain; charset=utf-8"
    assert answer.text == FORMATS[name](next(parser.parse([BOAT])))


@pytest.mark.parametrize("text", [BOAT, "", "Zoë <b>sang</b> & 1+1 = 2 🙂", "It\nsank."])
def test_xml_is_the_default_and_holds_the_sentence(client, text):
    answer = enju(client, sentence=text)
    assert answer.headers["Content-Type"] == "application/xml"
    sentence = ElementTree.fromstring(answer.text)
    assert ("".join(sentence.itertext()), sentence.get("id")) == (text, "s0")


@pytest.mark.parametrize("options", [{}, {"nbest": 3, "confidence": True}])
def test_json_route_gives_a_record_for_each_sentence(client, parser, options):
    sentences = [BOAT, "", ["Ana", "'s", "boat", "sank"], "a " * 300, []]
    answer = client.ask("/parse", {"sentences": sentences, **options})
    expected = [json.loads(FORMATS["json"](each)) for each in parser.parse(sentences, **options)]
    assert answer.json() == {"parses": expected}
    assert client.ask("/parse", {"sentences": []}).json() == {"parses": []}


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/cgi-lilfes/enju", None, 400, "?sentence="),
        ("/cgi-lilfes/enju?sentence=a&format=html", None, 400, "xml, so, conll, dep"),
        ("/cgi-lilfes/enju?sentence=" + "a" * 2000, None, 413, "2000 bytes"),
        ("/parse", None, 405, "Not Allowed"),
        ("/docs", None, 404, "Not Found"),
        ("/parse", b"It sank.", 400, "send JSON like"),
        ("/parse", b'{"sentences": ["\xff"]}', 400, "send JSON like"),
        ("/parse", b"[" * 1500, 400, "send JSON like"),
        ("/parse", {"sentences": "It sank."}, 400, "sentences:"),
        ("/parse", {"sentences": ["a", [1]]}, 400, "sentences.1:"),
        ("/parse", {"sentences": ["a"], "nbets": 2}, 400, "nbets:"),
        ("/parse", {"sentences": ["a"], "nbest": 0}, 400, "nbest:"),
        ("/parse", {"sentences": ["a"], "nbest": 51}, 400, "50"),
        ("/parse", {"sentences": ["a" * 2000]}, 413, "2000 bytes"),
        ("/parse", {"sentences": ["a"] * 101}, 413, "at most 100"),
        ("/view", {"sentences": ["a"] * 3, "nbest": 50}, 413, "150 parses"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_told_why(client, path, body, status, words):
    answer = client.ask(path, body)
    assert answer.status == status
    assert words in answer.json()["error"]


def test_what_the_parser_refuses_is_passed_on(parser, monkeypatch):
    def refuse(*_, **__):
        raise HpsgError("this search has no n-best")

    monkeypatch.setattr(parser, "parse", refuse)
    with serving(parser) as client:
        answer = client.ask("/parse", {"sentences": ["It sank."], "nbest": 2})
    assert (answer.status, answer.json()) == (400, {"error": "this search has no n-best"})


def test_a_body_without_a_declared_length_is_counted(client):
    assert client.ask("/parse", iter([b'{"sentences":', b'["a"]}'])).status == 200
    assert client.ask("/parse", iter([b" " * 1500, b" " * 1500])).status == 413


def test_waiting_requests_share_a_batch_and_a_full_queue_refuses_more(parser):
    gated = Gated(parser)
    orders = [[f"Ana sold {number} barges.", f"{number} sank."] for number in range(6)]
    with serving(gated, max_queue=10) as client, ThreadPoolExecutor(6) as pool:
        try:
            answers = [pool.submit(client.ask, "/parse", {"sentences": orders[0]})]
            assert gated.entered.wait(60)
            answers += [pool.submit(client.ask, "/parse", {"sentences": o}) for o in orders[1:]]
            wait_for_queue(client, 10)
            refused = enju(client, sentence="It sank.")
        finally:
            gated.gate.set()
        assert [[p["text"] for p in a.result().json()["parses"]] for a in answers] == orders
        assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
        assert list(map(len, gated.batches)) == [2, 10]
        assert enju(client, sentence="It sank.").status == 200
