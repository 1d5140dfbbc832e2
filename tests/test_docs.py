"""The examples in the README and the docs work as they are printed."""

import io
import re
import shlex
import textwrap
from pathlib import Path

import pytest

from hpsg_torch.cli.main import _arguments, main
from hpsg_torch.config import load_config

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The grammar's walk-through and the Ray session have their own tests, which set the scene.
RUN_ELSEWHERE = ("import ray", "load_grammar")
COMMAND = re.compile(
    r'^ {4,}(?:echo "(?P<text>.*)" \| )?(?:hpsg-torch |python (?P<script>parse|train)\.py)(.*)$',
    re.MULTILINE,
)
TEXT = "They tried to fix it.\n"
CONLLU = "1\tIt\t_\t_\tPRP\t_\t2\tnsubj\t_\t_\n2\tsank\t_\t_\tVBD\t_\t0\troot\t_\t_\n\n"


def blocks(language):
    fence = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    return [
        pytest.param(textwrap.dedent(block), id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(fence.findall(page.read_text("utf-8")))
        if not any(mark in block for mark in RUN_ELSEWHERE)
    ]


def commands():
    """Each command's arguments and standard input. A synopsis, with brackets, is no command."""
    found = [match for page in PAGES for match in COMMAND.finditer(page.read_text("utf-8"))]
    return [
        pytest.param(
            shlex.split(f"{match['script'] or ''} {match[3]}", comments=True),
            match["text"],
            id=match[0].strip(),
        )
        for match in found
        if "[" not in match[3]
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run_and_print(code, capsys):
    if "import spacy" in code:
        pytest.importorskip("spacy")
    exec(code, {})
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("text", blocks("yaml"))
def test_yaml_examples_are_configs_that_set_something(text, tmp_path):
    (tmp_path / "example.yaml").write_text(text)
    (tmp_path / "empty.yaml").write_text("{}")
    assert load_config(tmp_path / "example.yaml") != load_config(tmp_path / "empty.yaml")


@pytest.mark.parametrize(("arguments", "text"), commands())
def test_commands_are_accepted_and_those_that_parse_run(
    arguments, text, tiny_folder, tmp_path, monkeypatch, capsys
):
    options = _arguments().parse_args(arguments)
    config = getattr(options, "config", None)
    if str(config).startswith("configs"):
        assert (ROOT / config).is_file()
    if options.command != "parse" or options.benchmark:
        return
    monkeypatch.chdir(tmp_path)
    for name in ("paper.txt", "sentences.txt", "FILE"):
        Path(name).write_text(TEXT)
    Path("trees.conllu").write_text(CONLLU)
    Path("that-file.yaml").write_text("search: {bound: 8}")
    Path("runs").mkdir()
    Path("runs/legal").symlink_to(tiny_folder)
    Path("stdin").write_text(text or TEXT)
    with open("stdin", "rb") as stdin:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(stdin))
        assert main(arguments) == 0
    assert re.search("fix|sank|sell|signed", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8"))
    targets = [((page.parent / name) if name else page, anchor) for name, anchor in links]
    broken = [
        (path.name, anchor)
        for path, anchor in targets
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []
