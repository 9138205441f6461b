"""The live progress bar. It is drawn on standard error, and only on a terminal."""

import math
import sys
import time

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from manychain.display import terminal
from manychain.search.result import Progress

SECONDS_BETWEEN_FRAMES = 0.1
BAR_WIDTH = 16
ECHO_WIDTH = 3  # the ^C that a terminal echoes must not wrap the line


class ProgressDisplay:
    """Receives a search's progress and notices, and leaves only the notices behind."""

    def __init__(self) -> None:
        self._is_shown = terminal.is_terminal(sys.stderr)
        self._console = Console(stderr=True)
        self._live = Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._drawn_at = -math.inf

    def update(self, progress: Progress) -> None:
        now = time.monotonic()
        if self._is_shown and now - self._drawn_at >= SECONDS_BETWEEN_FRAMES:
            self._drawn_at = now
            self._live.start()
            self._live.update(frame(progress, self._console.width), refresh=True)

    def notice(self, line: str) -> None:
        if self._live.is_started:
            self._console.print(Text(terminal.printable(line, sys.stderr)), soft_wrap=True)
        else:
            terminal.notice(line)

    def close(self) -> None:
        self._live.stop()


def frame(progress: Progress, width: int) -> Table:
    """One line of at most `width` columns. The bar gives way to the figures."""
    figures = Text(f"{progress.fraction:4.0%} {progress.seconds:4.1f} s  best ")
    figures.append(terminal.cost_text(progress.cost), "bold")
    if progress.gap_percent is not None:
        figures.append(f"  gap {terminal.percent(progress.gap_percent)}")
    if progress.seconds > 0:
        figures.append(f"  {terminal.rounded(progress.proposals / progress.seconds):>6} proposals/s")
    figures.truncate(max(1, width - ECHO_WIDTH), overflow="crop")
    bar_width = min(BAR_WIDTH, width - ECHO_WIDTH - len(figures) - 1)
    line = Table.grid(padding=(0, 1))
    if bar_width > 0:
        line.add_column(width=bar_width)
        line.add_row(ProgressBar(total=1, completed=progress.fraction, width=bar_width), figures)
    else:
        line.add_row(figures)
    return line
