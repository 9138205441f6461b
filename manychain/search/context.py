"""What lasts as long as one call of `solve` or `pareto`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache

from manychain.findings import Progress
from manychain.problems.errors import Notify, ignore
from manychain.search.interrupts import Interrupts


@dataclass(frozen=True)
class Context:
    interrupts: Interrupts
    stack: ExitStack  # closes what was opened for the search
    notify: Notify
    on_progress: Callable[[Progress], None] | None


@contextmanager
def open_context(
    on_progress: Callable[[Progress], None] | None = None, notify: Notify = ignore, also_sigterm: bool = False
) -> Iterator[Context]:
    with Interrupts(also_sigterm) as interrupts, ExitStack() as stack:

        def observe(moment: Progress) -> None:
            assert on_progress is not None
            try:
                on_progress(moment)
            except StopIteration:
                interrupts.requested = interrupts.is_by_callback = True

        yield Context(interrupts, stack, cache(notify), observe if on_progress else None)  # each notice once
