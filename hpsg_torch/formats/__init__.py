"""Output formats. Each module has `encode(parse)`, which gives one record with its line ends."""

from collections.abc import Callable

from hpsg_torch.formats import conll, conllu, enju, html, json, ptb, sdp, so, triples, xml
from hpsg_torch.result import Parse

FORMATS: dict[str, Callable[[Parse], str]] = {
    "enju": enju.encode,
    "conll": conll.encode,
    "conllu": conllu.encode,
    "json": json.encode,
    "xml": xml.encode,
    "so": so.encode,
    "sdp": sdp.encode,
    "ptb": ptb.encode,
    "triples": triples.encode,
    "html": html.encode,
}
# In these, ids, offsets or a page run through a job. Their `encode` writes a job of one sentence.
WRITERS: dict[str, Callable[[], Callable[[Parse], str]]] = {
    "xml": xml.Writer,
    "so": so.Writer,
    "sdp": sdp.Writer,
    "html": html.Writer,
}


def writer(name: str) -> Callable[[Parse], str]:
    """An encoder for the parses of one job, to be called on them in order."""
    return WRITERS[name]() if name in WRITERS else FORMATS[name]
