"""Connect to a Dask scheduler, and disconnect again. This module can be imported without Dask."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from manychain.problems.errors import BackendError, InputError
from manychain.search.cluster.actor import Order
from manychain.search.context import Context
from manychain.strategies.request import Request
from manychain.strategies.strategy import Route

if TYPE_CHECKING:
    from manychain.search.cluster.executor import Cluster

CONNECT_SECONDS = 5


def open_cluster(route: Route, request: Request, context: Context) -> "Cluster":
    """Return the request's cluster with its workers ready.

    The context releases the workers when the search ends. A client that the user gave stays open.
    """
    stack, interrupts = context.stack, context.interrupts
    try:
        from distributed import Client

        from manychain.search.cluster.executor import Cluster
        from manychain.search.cluster.pool import WorkerPool
    except ImportError:
        raise InputError("a cluster needs Dask: run `pip install distributed`") from None
    client = request.cluster
    if isinstance(client, str):
        stack.enter_context(_dask_kept_quiet())
        client = interrupts.wait_for(lambda: _connect(Client, request.cluster))
        stack.callback(_disconnect, client)
    elif not isinstance(client, Client) or client.asynchronous:
        raise InputError(f"client must be a blocking Dask Client or an address, not {client!r:.60}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        pool = WorkerPool(client, Order(request.backend, route), context.notify)
    stack.callback(pool.close)
    cluster = Cluster(pool, interrupts.check)
    cluster.muster()
    return cluster


def _connect(new_client: Callable[..., Any], address: str) -> Any:
    if not address.strip():  # Given no address, Dask would start a cluster of its own.
        raise InputError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        return new_client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise BackendError(
            f"no Dask scheduler answers at {address!r} within {CONNECT_SECONDS} s; check the address, "
            "and that `dask scheduler` runs there"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot use {address!r} as a scheduler's address: {error}") from None


def _disconnect(client: Any) -> None:
    with suppress(Exception):  # A scheduler that has gone must not cost the result.
        client.close(timeout=2)


@contextmanager
def _dask_kept_quiet() -> Iterator[None]:
    """Silence Dask's log, which has a traceback for each failure that manychain reports in one line."""
    with ExitStack() as restoring:
        for logger in map(logging.getLogger, ["distributed", "distributed.client"]):
            restoring.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield
