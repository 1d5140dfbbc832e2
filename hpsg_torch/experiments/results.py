"""What an experiment finds, and the Markdown table and the plot that show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from hpsg_torch.training.progress import say

Cell = str | int | float | None


@dataclass(frozen=True)
class Plot:
    """Curves of (x, y) points. If the x values are names, they are drawn as rows of dots."""

    x_label: str
    y_label: str
    curves: dict[str, Sequence[tuple[float | str, float]]]
    log_x: bool = False


@dataclass(frozen=True)
class Result:
    """`note` says what was measured, and on which subset. Floats are shown to two places."""

    title: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    plot: Plot | None = None

    def markdown(self) -> str:
        rule = "|---" + "|--:" * (len(self.headings) - 1) + "|"
        table = [_row(self.headings), rule, *map(_row, self.rows)]
        return "\n".join([f"## {self.title}", "", self.note, "", *table, ""])


def write_result(result: Result, folder: Path, name: str) -> None:
    """Write `name`.md, and `name`.png if there is a plot and matplotlib to draw it."""
    folder.mkdir(parents=True, exist_ok=True)
    text = result.markdown()
    if result.plot and find_spec("matplotlib"):
        _draw(result.plot, result.title, folder / f"{name}.png")
        text += f"\n![{result.title}]({name}.png)\n"
    elif result.plot:
        say('no plot was drawn; for plots, pip install ".[plots]"')
    (folder / f"{name}.md").write_text(text, "utf-8")


def _row(cells: Sequence[Cell]) -> str:
    return f"| {' | '.join(map(_cell, cells))} |"


def _cell(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}"
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def _draw(plot: Plot, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    names = {x for points in plot.curves.values() for x, _ in points if isinstance(x, str)}
    figure = Figure((6, 1.4 + 0.22 * len(names) if names else 3.4), dpi=80, layout="constrained")
    axes = figure.subplots()
    for label, points in plot.curves.items():
        x, y = [point[0] for point in points], [point[1] for point in points]
        axes.plot(*((y, x, "o") if names else (x, y, "o-")), label=label)
    if names:
        axes.set(xlabel=plot.y_label, ylabel=plot.x_label, ylim=(len(names) - 0.5, -0.5))
    else:
        axes.set(xlabel=plot.x_label, ylabel=plot.y_label, xscale="log" if plot.log_x else "linear")
    axes.set_title(title)
    axes.grid(alpha=0.3)
    if len(plot.curves) > 1:
        axes.legend()
    figure.savefig(path)
