import re
import signal
import socket
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from hpsg_torch.cli.main import main
from tests.conftest import ROOT
from tests.server.conftest import Client

pytest.importorskip("fastapi")


def test_enjus_flags_start_a_server_on_the_loopback_address(tiny_folder):
    command = [sys.executable, "parse.py", "-cgi", "0", "-nt", "-W", "3", "--model", tiny_folder]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            client = Client(int(re.search(r"http://127.0.0.1:(\d+)", process.stderr.readline())[1]))
            short, long = (
                ElementTree.fromstring(client.ask(f"/cgi-lilfes/enju?sentence={text}").text)
                for text in ("It/PRP+sank/VBD", "a/DT+" * 4)
            )
            process.send_signal(signal.SIGTERM)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert [tok.text for tok in short.iter("tok")] == ["It", "sank"]
    assert long.get("parse_status") == "sentence length limit exceeded"


def test_a_busy_port_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["serve", "--port", port]) == 1
    assert f"cannot listen on 127.0.0.1 port {port}" in capsys.readouterr().err


def test_cgi_refuses_what_it_would_ignore(capsys):
    assert main(["parse", "-cgi", "0", "-N", "2"]) == 1
    assert "leave out" in capsys.readouterr().err


def test_a_missing_extra_names_its_command(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["serve", "--port", "0"]) == 1
    assert 'pip install ".[serve]"' in capsys.readouterr().err


def test_the_load_test_runs(tiny_folder, tmp_path):
    file = tmp_path / "sentences.txt"
    file.write_text("Ana's boat sank.\nShe has not left.\nThe soup is cold.\nClose the door.\n")
    command = [sys.executable, "scripts/load_test.py", file, "--model", tiny_folder, "--seconds=0"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    figures = dict(line.split("\t") for line in done.stdout.splitlines())
    assert (figures["requests"], figures["errors"], figures["wrong answers"]) == ("20", "0", "0")
