"""One HTML page for a whole job, with pictures of each parse. It needs no script or network."""

from hpsg_torch.drawing.figure import figure
from hpsg_torch.result import Parse

# HTML needs no closing tags for the page, so it is complete after any record.
OPENING = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Parses by hpsg-torch</title>
<style>
:root { color-scheme: light dark; font: 16px/1.4 system-ui, sans-serif }
.hpsg-parse { margin: 1rem; padding-bottom: 1rem; border-bottom: 1px solid #8886 }
p { margin: .4rem 0 }
</style>
"""


class Writer:
    def __init__(self) -> None:
        self._opening = OPENING

    def __call__(self, parse: Parse) -> str:
        opening, self._opening = self._opening, ""
        return f"{opening}{figure(parse)}\n"


def encode(parse: Parse) -> str:
    return Writer()(parse)
