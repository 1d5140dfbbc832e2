"""Copy the experiments' tables and plots into a page of the docs.

    python scripts/paste_tables.py runs/experiments docs/search.md

Whatever lies between `<!-- NAME -->` and `<!-- end -->` is replaced by the result of that name.
"""

import argparse
import re
import shutil
from pathlib import Path

PLACE = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def paste(results: Path, page: Path) -> None:
    def fill(place: re.Match[str]) -> str:
        table, plot = (results / f"{place[1]}.{suffix}" for suffix in ("md", "png"))
        if not table.exists():
            print(f"there is no {table}, so that table stays as it was")
            return place[0]
        if plot.exists():
            shutil.copyfile(plot, page.with_name(plot.name))
        return f"<!-- {place[1]} -->\n#{table.read_text('utf-8')}\n<!-- end -->"

    page.write_text(PLACE.sub(fill, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description="Copy experiments' tables into a page.")
    arguments.add_argument("results", type=Path, help="the folder that the experiments wrote")
    arguments.add_argument("page", type=Path, help="the Markdown file to change")
    paste(**vars(arguments.parse_args()))
