"""Start a server on the loopback address, keep it busy, and check every answer.

    python scripts/load_test.py [FILE] [--model DIR] [--clients 20] [--seconds 60]

Each client sends one line of FILE at a time, to Enju's route or the JSON route, and
waits. An answer is right if it has that line's words, and the relations that the line got alone.
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from http.client import HTTPConnection, HTTPException
from itertools import product
from pathlib import Path
from urllib.parse import urlencode

HOST, TIMEOUT, MOST_SENTENCES = "127.0.0.1", 60, 500
PARTS = (
    ["The judge", "A new mayor", "Ana and Li", "The people who built the harbour"],
    ["signed", "tried to fix", "has not sold", "urged us to buy"],
    ["the order", "two grain barges", "the boat we think Ana bought", "a map of the coast"],
    [".", " in March.", " because it rained on the day of the vote."],
)
Route = Callable[[HTTPConnection, str], object]


@dataclass
class Tally:
    seconds: list[float] = field(default_factory=list)
    errors: int = 0
    wrong: int = 0


def fetch(connection: HTTPConnection, path: str, body: str | None = None) -> bytes:
    connection.request("GET" if body is None else "POST", path, body)
    response = connection.getresponse()
    content = response.read()
    if response.status != 200:
        raise HTTPException(f"status {response.status}: {content!r}")
    return content


def enju_route(connection: HTTPConnection, sentence: str) -> object:
    query = urlencode({"sentence": sentence, "format": "conll"})
    return fetch(connection, f"/cgi-lilfes/enju?{query}")


def json_route(connection: HTTPConnection, sentence: str) -> object:
    [parse] = json.loads(fetch(connection, "/parse", json.dumps({"sentences": [sentence]})))[
        "parses"
    ]
    return parse["text"], parse["tokens"], parse["relations"]


@contextmanager
def server(model: str | None) -> Iterator[int]:
    """Give the port of a new server."""
    program = "import sys; from hpsg_torch.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "serve", "--host", HOST, "--port", "0"]
    command += ["--model", model] if model else []
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            for line in process.stderr:
                if found := re.search(r"serving on .*:(\d+)", line):
                    ThreadPoolExecutor(1).submit(sys.stderr.writelines, process.stderr)
                    yield int(found[1])
                    return
                sys.stderr.write(line)
            sys.exit("the server did not start")
        finally:
            process.terminate()
            process.wait()


def client(port: int, alone: dict[tuple[str, Route], object], end: float, seed: int) -> Tally:
    tally, chance, cases = Tally(), random.Random(seed), list(alone)
    with closing(HTTPConnection(HOST, port, timeout=TIMEOUT)) as connection:
        while not tally.seconds or time.perf_counter() < end:
            sentence, route = chance.choice(cases)
            started = time.perf_counter()
            try:
                tally.wrong += route(connection, sentence) != alone[sentence, route]
            except (OSError, HTTPException):
                tally.errors += 1
                connection.close()
            tally.seconds.append(time.perf_counter() - started)
    return tally


def measure(port: int, sentences: list[str], clients: int, seconds: float) -> dict[str, float]:
    routes = [enju_route, json_route]
    with closing(HTTPConnection(HOST, port, timeout=TIMEOUT)) as connection:
        started = time.perf_counter()
        cases = [(each, routes[number % 2]) for number, each in enumerate(sentences)]
        alone = {(each, route): route(connection, each) for each, route in cases}
        alone_rate = len(cases) / (time.perf_counter() - started)
    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        tallies = list(pool.map(partial(client, port, alone, started + seconds), range(clients)))
    elapsed = time.perf_counter() - started
    with closing(HTTPConnection(HOST, port, timeout=TIMEOUT)) as connection:
        health = json.loads(fetch(connection, "/health"))
    times = sorted(each for tally in tallies for each in tally.seconds)
    return {
        "words a sentence": statistics.mean(len(each.split()) for each in sentences),
        "requests a second, one client": alone_rate,
        "requests": len(times),
        "requests a second": len(times) / elapsed,
        "sentences a batch": (health["sentences"] - len(cases)) / (health["batches"] - len(cases)),
        "median ms": 1000 * statistics.median(times),
        "99th percentile ms": 1000 * times[len(times) * 99 // 100],
        "errors": sum(tally.errors for tally in tallies),
        "wrong answers": sum(tally.wrong for tally in tallies),
    }


def main() -> int:
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("file", nargs="?", type=Path, help="default: 192 made-up sentences")
    arguments.add_argument("--model", metavar="DIR")
    arguments.add_argument("--clients", type=int, default=20)
    arguments.add_argument("--seconds", type=float, default=60)
    options = arguments.parse_args()
    sentences = ["{} {} {}{}".format(*parts) for parts in product(*PARTS)]
    if options.file:
        sentences = options.file.read_text("utf-8").splitlines()[:MOST_SENTENCES]
    with server(options.model) as port:
        figures = measure(port, sentences, options.clients, options.seconds)
    used = os.times()
    figures["server's CPU seconds, start-up included"] = used.children_user + used.children_system
    for name, value in figures.items():
        print(f"{name}\t{round(value, 1)}")
    return int(bool(figures["errors"] or figures["wrong answers"]))


if __name__ == "__main__":
    sys.exit(main())
