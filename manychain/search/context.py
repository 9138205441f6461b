"""The context of one call of `solve` or `pareto`: its interrupts, its callbacks and its open resources."""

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
    stack: ExitStack  # the resources to close when the search ends
    notify: Notify
    on_progress: Callable[[Progress], None] | None


@contextmanager
def open_context(
    on_progress: Callable[[Progress], None] | None = None, notify: Notify = ignore, also_sigterm: bool = False
) -> Iterator[Context]:
    """Yield a context, and on leaving close all that was put on its stack.

    The context passes each notice on only once, and takes StopIteration from `on_progress` as a request to
    stop. With `also_sigterm`, SIGTERM counts as Ctrl-C.
    """
    with Interrupts(also_sigterm) as interrupts, ExitStack() as stack:

        def observe(moment: Progress) -> None:
            assert on_progress is not None
            try:
                on_progress(moment)
            except StopIteration:
                interrupts.requested = interrupts.is_by_callback = True

        yield Context(interrupts, stack, cache(notify), observe if on_progress else None)
