"""JSON Lines: an object for each sentence."""

import json
import re
from typing import Any

from hpsg_torch.result import Node, Parse

ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False)
# JSON allows these raw, but `str.splitlines` breaks at the first three and UTF-8 lacks the rest.
UNSAFE = re.compile(r"[\x85\u2028\u2029\ud800-\udfff]")


def encode(parse: Parse) -> str:
    line = ENCODER.encode(_record(parse))
    if not line.isascii():
        line = UNSAFE.sub(lambda match: f"\\u{ord(match.group()):04x}", line)
    return line + "\n"


def _record(parse: Parse) -> dict[str, Any]:
    record: dict[str, Any] = {
        "text": parse.text,
        "status": parse.status,
        "score": parse.score,
        "tokens": [token._asdict() for token in parse.tokens],
        "relations": [relation._asdict() for relation in parse.relations],
        "roots": list(parse.roots),
        "tree": None if parse.tree is None else _node(parse.tree),
    }
    if parse.sentence.offset is not None:
        record["offset"] = parse.sentence.offset
    if parse.confidences is not None:
        for relation, confidence in zip(record["relations"], parse.confidences, strict=True):
            relation["confidence"] = confidence
    if parse.alternatives is not None:
        record["alternatives"] = list(map(_record, parse.alternatives))
    return record


def _node(node: Node) -> dict[str, Any]:
    if not node.children:
        return {"cat": node.cat, "token": node.token, "template": node.template}
    return {
        "cat": node.cat,
        "schema": node.schema,
        "head": node.head,
        "sem_head": node.sem_head,
        "children": list(map(_node, node.children)),
    }
