"""The live progress bar. It is drawn in a notebook, or on standard error if that is a terminal."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from manychain.display import terminal
from manychain.findings import COMPILING, Progress
from manychain.problems.errors import Notify, ignore

SECONDS_BETWEEN_FRAMES = 0.1
BAR_WIDTH = 16
ECHO_WIDTH = 3  # columns kept free, so that the ^C that a terminal echoes does not wrap the line


Observe = Callable[[Progress], None]


@contextmanager
def listeners(
    progress: bool, on_progress: Observe | None, on_notice: Notify | None
) -> Iterator[tuple[Observe | None, Notify]]:
    """Yield the callbacks that a search is to call with its progress and with its notices.

    Without `progress` they are the caller's own. With it, the first also draws the bar, and notices are printed
    unless the caller gave `on_notice`.
    """
    if not progress:
        yield on_progress, on_notice or ignore
        return
    display = NotebookDisplay() if Console().is_jupyter else TerminalDisplay()
    with closing(display):
        drawn_at = -math.inf

        def observe(moment: Progress) -> None:
            nonlocal drawn_at
            if time.monotonic() - drawn_at >= SECONDS_BETWEEN_FRAMES:
                drawn_at = time.monotonic()
                display.update(moment)
            if on_progress is not None:
                on_progress(moment)

        yield observe, on_notice or display.notice


class NotebookDisplay:
    """The bar in a notebook, as one output of the cell that is rewritten. rich's Live would need ipywidgets."""

    def __init__(self) -> None:
        from IPython.display import display

        self._console = Console(force_jupyter=False, force_terminal=True, color_system="256", width=100)
        self._output: Any = display({"text/plain": ""}, raw=True, display_id=True)

    def update(self, progress: Progress) -> None:
        with self._console.capture() as line:
            self._console.print(frame(progress, self._console.width), end="")
        self._output.update({"text/plain": line.get()}, raw=True)

    def notice(self, line: str) -> None:
        terminal.notice(line)

    def close(self) -> None:
        self._output.update({"text/plain": ""}, raw=True)


class TerminalDisplay:
    """The bar on a terminal. It is erased at the end, and only the notices stay.

    It redraws by itself, so that it keeps moving while a compiler holds up the search.
    """

    def __init__(self) -> None:
        self._is_shown = terminal.is_terminal(sys.stderr)
        self._console = Console(stderr=True)
        self._progress: Progress | None = None
        self._live = Live(
            console=self._console,
            refresh_per_second=1 / SECONDS_BETWEEN_FRAMES,
            transient=True,
            redirect_stdout=False,
            get_renderable=lambda: frame(self._progress, self._console.width),
        )

    def update(self, progress: Progress | None) -> None:
        self._progress = progress
        if self._is_shown:
            self._live.start(refresh=True)

    def notice(self, line: str) -> None:
        if self._live.is_started:
            self._console.print(Text(terminal.printable(line, sys.stderr)), soft_wrap=True)
        else:
            terminal.notice(line)
        if line == COMPILING:
            self.update(self._progress)

    def close(self) -> None:
        self._live.stop()


def frame(progress: Progress | None, width: int) -> Table:
    """Return the bar and its figures as one line of at most `width` columns.

    The bar shrinks or goes to make room for the figures, and pulses while kernels compile.
    """
    figures = Text("compiling") if progress is None else _figures(progress)
    figures.truncate(max(1, width - ECHO_WIDTH), overflow="crop")
    bar_width = min(BAR_WIDTH, width - ECHO_WIDTH - len(figures) - 1)
    line = Table.grid(padding=(0, 1))
    if bar_width <= 0:
        line.add_row(figures)
        return line
    line.add_column(width=bar_width)
    if progress is None or progress.is_compiling:
        line.add_row(ProgressBar(pulse=True, width=bar_width), figures)
    else:
        line.add_row(ProgressBar(total=1, completed=progress.fraction, width=bar_width), figures)
    return line


def _figures(progress: Progress) -> Text:
    state = "compiling" if progress.is_compiling else f"{progress.fraction:4.0%} {progress.seconds:4.1f} s"
    figures = Text(f"{state}  best ")
    figures.append(terminal.cost_text(progress.cost), "bold")
    if progress.gap_percent is not None:
        figures.append(f"  gap {terminal.percent(progress.gap_percent)}")
    if progress.seconds > 0 and not progress.is_compiling:
        figures.append(f"  {terminal.rounded(progress.proposals / progress.seconds):>6} proposals/s")
    return figures
