import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cli.test_parse import PATIENCE, SENTENCE, records
from tests.conftest import ROOT

# It respells quotes, as Penn taggers do, and holds its output back unless it is run with -u.
TAGGER = """
import sys
for line in sys.stdin:
    print(*(word + "/FW" for word in line.replace('"', " `` ").split()))
"""


def tagger(*flags, script=TAGGER):
    return shlex.join([sys.executable, "-I", "-S", *flags, "-c", script])


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-xml -d -A -n -genia -brown", ""),
        ("-xml", "--format xml"),
        ("-so -N 3", "--format so --nbest 3"),
        ("-conll -nt", "--format conll --input tagged"),
        ("-W 100000 -E 100000", ""),
    ],
)
def test_a_flag_stands_for_an_option(parse, flags, options):
    stdin = b"She/PRP left/VBD\n"
    _, output, errors = parse(*flags.split(), stdin=stdin)
    assert (output, errors) == (parse(*options.split(), stdin=stdin)[1], "Ready\n")


def test_limits(parse):
    assert 'status="success"' in parse("-xml", "-W", 7, stdin=SENTENCE)[1]
    assert "length limit exceeded" in parse("-xml", "-W", 6, stdin=SENTENCE)[1]
    assert 'status="success"' not in parse("-xml", "-E", 1, stdin=SENTENCE)[1]


def test_a_tagger_gives_the_tokens_and_tags_of_the_line_as_typed(parse):
    first, blank, last = records(parse("-t", tagger(), "--format=json", stdin=b'"Go  on.\n\nNo')[1])
    found = [(token["form"], token["pos"], token["start"]) for token in first["tokens"]]
    assert found == [('"', "FW", 0), ("Go", "FW", 1), ("on.", "FW", 5)]
    assert (blank["status"], last["text"]) == ("empty line", "No")


@pytest.mark.parametrize("answer", ["untagged", "other/NN"])
def test_a_wrong_answer_is_a_tagging_error(parse, answer):
    status, output, errors = parse("-t", tagger(script=f"input(); print({answer!r})"), stdin=b"Go")
    assert (status, output) == (0, "Parsing failure: POS tagging error\n\n")
    assert "tagger's answer" in errors


def test_a_tagger_that_dies_stops_the_job(parse):
    status, output, errors = parse("-t", "exit 3", stdin=SENTENCE)
    assert (status, output) == (1, "") and "the tagger" in errors


def test_a_tagger_does_not_hide_a_bad_file(parse):
    assert "standard input: this is a PDF" in parse("-t", tagger(), stdin=b"%PDF-1.4\n")[2]


def test_a_pipe_gets_each_record_at_once_through_a_tagger(tiny_folder):
    command = [sys.executable, ROOT / "parse.py", "--model", tiny_folder, "--format=json"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    process = subprocess.Popen([*command, "-t", tagger("-u")], bufsize=0, **pipes)
    with process, ThreadPoolExecutor() as pool:
        try:
            assert pool.submit(process.stderr.readline).result(PATIENCE) == b"Ready\n"
            for line in "Go", "", "She left":
                process.stdin.write(line.encode() + b"\n")
                answer = pool.submit(process.stdout.readline).result(PATIENCE)
                assert json.loads(answer)["text"] == line
            process.stdout.close()
            process.stdin.write(SENTENCE)
            assert process.wait(PATIENCE) == 141
        finally:
            process.kill()
