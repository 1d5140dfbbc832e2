"""The page and the html format, in a real browser."""

import os
import shutil

import pytest

from hpsg_torch.formats import writer
from tests.constructions.cases import read_cases

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)

CHROMIUM = os.environ.get("HPSG_CHROMIUM") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH or in HPSG_CHROMIUM")
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = """</svg><img src=x onerror="document.title='run'"> &lt; <script>alert(1)</script>"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, client):
    """The page, once it shows its first parse. It may ask for nothing from elsewhere."""
    page, home = browser.new_page(), f"http://127.0.0.1:{client.port}/"
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(home)
    expect(page.locator("#verdict")).to_contain_text("success")
    yield page
    page.close()
    assert not errors
    assert all(url.startswith(home) for url in requests)


def submit(page, sentence):
    page.fill("#sentence", sentence)
    page.press("#sentence", "Enter")
    expect(page.locator("#verdict")).not_to_contain_text("parsing")


def words(page):
    return page.locator('#arcs text[font-size="16"]').all_text_contents()


def test_a_node_shows_its_sign_with_shared_parts_tagged(page):
    submit(page, "They tried to fix it.")
    assert words(page) == ["They", "tried", "to", "fix", "it", "."]
    page.locator("[data-node]", has_text="tried").click()
    expect(page.locator("#chosen")).to_contain_text("tried")
    assert "COMPS" in page.inner_text("#sign")
    page.locator("#sign .tag").first.hover()
    assert page.locator("#sign .lit").count() > 1

    page.locator("[data-node]", has_text="They").press("Enter")
    assert "noun_head" in page.inner_text("#sign")
    assert "verb_head" not in page.inner_text("#sign")


def test_stepping_through_the_n_best(page, parser):
    # The tiny model is sure of most sentences, so take the one that it doubts most.
    parses = parser.parse([case.text for case in read_cases()], nbest=10)
    best = max(parses, key=lambda parse: len(parse.alternatives))
    assert best.alternatives
    submit(page, best.text)
    expect(page.locator("#previous")).to_be_disabled()
    pictures = [page.inner_html("#arcs")]
    for rank, parse in enumerate(best.alternatives, 2):
        page.click("#next")
        assert page.inner_text("#rank") == f"{rank} of {len(best.alternatives) + 1}"
        assert page.inner_text("#verdict").endswith(f"{parse.score:.2f}")
        pictures.append(page.inner_html("#arcs"))
    expect(page.locator("#next")).to_be_disabled()
    assert len(set(pictures)) == len(pictures)
    page.click("#previous")
    assert page.inner_html("#arcs") == pictures[-2]


def test_markup_in_a_sentence_stays_text(page):
    submit(page, MARKUP)
    assert "".join(words(page)) == MARKUP.replace(" ", "")
    page.locator("[data-node]").last.click()
    assert page.locator("body img, body script").count() == 0
    assert page.title() == "hpsg-torch"


def test_a_refusal_takes_the_place_of_the_last_parse(page):
    for sentence, message in ("a " * 300, "length limit"), ("a" * 3000, "2000 bytes"):
        submit(page, sentence)
        expect(page.locator("#verdict")).to_contain_text(message)
        expect(page.locator("#result")).to_be_hidden()


def test_the_html_format_is_one_page_and_its_text_stays_text(browser, parser):
    sentences = ["Ana's boat sank.", "", MARKUP]
    page = browser.new_page()
    page.set_content("".join(map(writer("html"), parser.parse(sentences))))
    assert page.locator(".hpsg-parse > p > b").all_text_contents() == sentences
    assert page.locator("img, script").count() == 0
    assert (page.locator("meta[charset]").count(), page.locator("svg:visible").count()) == (1, 2)
    page.locator("summary").first.click()
    assert page.locator("svg:visible").count() == 3
