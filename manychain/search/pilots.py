"""Measurements before a search: calibration of its temperatures, and pilots that turn seconds into steps.

A *pilot* is a short run of the method that is timed and then thrown away.

Calibration gives a *thermometer*, which tells the temperature at which a given share of proposals is
accepted. A step is *cold* where few are accepted, and *warm* where more are. A *sweep* is `form.moves` steps,
as many as a state has neighbours. A `Setting` is all that a method is told, such as its chains and steps
(manychain/methods/method.py). The executor's *width* is the number of chains that run at once, and its
*crowd* the number that keep it full. A *round* is a slice of the search, a fraction of a second long.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, Program
from manychain.chains.state import Chains
from manychain.methods.annealers import Annealer
from manychain.methods.calibration import Thermometer, calibrate
from manychain.methods.method import Method, Setting, full_anneal
from manychain.methods.search import Search
from manychain.problems.form import Form
from manychain.search.executor import Threads

LONGEST_PILOT = 0.25  # seconds; the most that a pilot is sized for, before any extension
FIRST_PILOT = 4096  # steps of each chain; so short a pilot mostly measures the start of the threads
SHORTEST_PILOT = 0.001  # seconds; a shorter one measures little but the handing over to threads
# Once a pilot has the steps of a full anneal, it need last only this many rounds: a sixth of one.
ROUNDS_A_PILOT = 1 / 6
FIRST_CROWD_PILOT = 1024  # steps of each chain; a shorter pilot would measure little but its restarts
CROWD_PILOT_SHARE = 0.02  # the share of the time for the last pilot, where not all chains run at once
LARGE_PILOT_SWEEPS = 20  # the length of the one pilot on a large problem
LARGE_PILOT_SHARE = 0.12  # the largest share of the time that this one pilot may take

Check = Callable[[], None]  # a function that raises KeyboardInterrupt to end the planning


def lazy_thermometer(
    form: Form, backend: Backend, is_late: Callable[[], bool] = lambda: False, budget: int = 0
) -> Callable[[], Thermometer]:
    """Return a function that calibrates on its first call. See `calibrate` for the `budget`."""

    def run(program: Program, chains: Chains) -> None:
        backend.advance(program, chains, np.arange(len(chains.records)), FOREVER)

    return cache(lambda: calibrate(form, run, is_late, budget))


def no_thermometer() -> Thermometer:
    """Stand in for the thermometer of a method that must never read one."""
    raise AssertionError("a method that does not calibrate has read the thermometer")


def steps_in(seconds: float, method: Method, setting: Setting, executor: Threads, check: Check) -> int:
    """Return how many steps all chains together will take in `seconds`, less the time of the pilots.

    The first of three estimators that applies is used:
    - `_steps_of_a_crowd`, if the method gives all chains equal time and they cannot all run at once;
    - `_steps_in_one_anneal`, for an annealer on a large problem;
    - `_steps_by_pilots` otherwise.
    """
    chains, setting = setting.chains, replace(setting, chains=min(executor.width, setting.chains))
    if method.shares_time_evenly and chains > setting.chains:
        steps = _steps_of_a_crowd(seconds, method, replace(setting, chains=chains), executor, check)
    elif isinstance(method, Annealer) and setting.form.is_large:
        steps = setting.chains * _steps_in_one_anneal(seconds, method, setting, executor, check)
    else:
        steps = _steps_by_pilots(seconds, method, setting, executor, check)
    executor.forget_pace()  # The first steps of the search may be far dearer than a pilot's last.
    return steps


def _steps_by_pilots(
    seconds: float, method: Method, setting: Setting, executor: Threads, check: Check
) -> int:
    """Return the steps of all chains in `seconds`, at the best rate of ever longer pilots."""
    began = perf_counter()
    # `settled` is the first chain's best state in the last pilot, which the method may start the next from.
    rate, steps, settled = 0.0, FIRST_PILOT, None
    # `enough` and `wanted` are the seconds that a pilot should last, and `rate` is steps a second.
    enough = min(LONGEST_PILOT, max(SHORTEST_PILOT, method.pilot_share * seconds))
    while True:
        # rate·seconds is the estimate so far of the real search's steps, which the pilot is to resemble.
        search = method.pilot(replace(setting, steps=steps, plan=steps), rate * seconds, settled)
        done, took = _pilot(search, executor, 8 * enough, check)[-1]
        rate = max(rate, done / took)  # Noise and the hot start only ever slow a pilot down.
        # The first few sweeps are the slowest by far, so a pilot that has not got past them is given longer.
        wanted = enough * (1 if steps >= 30 * setting.form.moves else 4)
        if steps >= full_anneal(setting.form):
            wanted = min(wanted, ROUNDS_A_PILOT * executor.backend.round_seconds)
        # Stop once a pilot was long enough, or was cut off. At least half the time counts as left.
        if (took >= wanted and steps > FIRST_PILOT) or done < steps * setting.chains:
            return int(rate * max(seconds - (perf_counter() - began), seconds / 2))
        # Aim at 1.5 times the wanted time, with 3 to 8 times the steps.
        steps, settled = int(steps * min(8, max(3, 1.5 * wanted / took))), search.bests[1][0]


def _steps_of_a_crowd(
    seconds: float, method: Method, setting: Setting, executor: Threads, check: Check
) -> int:
    """Return the steps of all chains in `seconds`, where there are more chains than run at once.

    The pilots run some of the chains, in batches like those of the search, and as near to their real length as
    time allows.
    """
    began, enough = perf_counter(), min(LONGEST_PILOT, max(SHORTEST_PILOT, CROWD_PILOT_SHARE * seconds))
    if not executor.backend.on_host:  # A shorter pilot would measure little but the copies to the device.
        enough = max(enough, executor.backend.round_seconds)
    batch = min(setting.chains, executor.crowd * executor.backend.batch)
    count, steps = batch, FIRST_CROWD_PILOT
    while True:
        search = method.begin(replace(setting, chains=count, steps=steps, plan=steps))
        search.may_batch = True
        done, took = _pilot(search, executor, 4 * enough, check)[-1]
        in_all = int(done / took * max(seconds - (perf_counter() - began), seconds / 2))
        if (took >= enough / 2 and steps > FIRST_CROWD_PILOT) or done < steps * count:
            return in_all
        # The next pilot takes 2 to 8 times the steps in all. Its chains grow up to their real length first,
        # and only then in number. Here `wanted` is in steps, while `enough` and `took` are in seconds.
        wanted = int(done * min(8, max(2, enough / took)))
        steps = max(FIRST_CROWD_PILOT + 1, min(wanted // batch, in_all // setting.chains))
        count = max(batch, wanted // steps)


def _steps_in_one_anneal(
    seconds: float, method: Method, setting: Setting, executor: Threads, check: Check
) -> int:
    """Return the steps of each chain for one anneal of a large problem that ends within `seconds`.

    On a large problem short pilots never get cold, and a cold step can be many times cheaper than a warm one.
    So one longer pilot runs. Its last rounds give the seconds of a cold step (`price`), and the rest of its
    time gives the extra seconds that warm steps take (`warm`).

    The pilot took `took` seconds for `done` steps, and `left` seconds remain:

        price = seconds / steps, over the last 30% or more of the pilot's steps
        warm  = 3 · (took − price · done), kept between 0 and left / 2
        steps = 0.85 · (left − warm) / (price · chains)
    """
    called, steps = perf_counter(), LARGE_PILOT_SWEEPS * setting.form.moves
    search = method.begin(replace(setting, steps=steps, plan=steps))
    marks = [(0, 0.0), *_pilot(search, executor, min(4.0, LARGE_PILOT_SHARE * seconds), check)]
    done, took = marks[-1]
    early, early_time = next(mark for mark in reversed(marks) if mark[0] <= 0.7 * done)
    price = max(1e-6, took - early_time) / max(1.0, done - early)
    left = max(seconds - (perf_counter() - called), seconds / 2)
    # The extra time of warm steps grows far more slowly than the length of the anneal.
    warm = min(left / 2, 3 * max(0.0, took - price * done))
    # Leave a margin, since an anneal that is cut off ends worse than one that was planned shorter.
    return max(1, int(0.85 * (left - warm) / price / setting.chains))


def _pilot(search: Search, executor: Threads, limit: float, check: Check) -> list[tuple[int, float]]:
    """Run a pilot for at most about `limit` seconds, and return its total steps and seconds after each round."""
    began, marks = perf_counter(), []
    executor.begin(search)
    while executor.round() is not None and perf_counter() <= began + limit:
        check()
        marks.append((search.total("step"), perf_counter() - began))
    executor.halt()
    executor.work_per_step = search.work_done(np.arange(len(search.work))) / max(1, search.total("step"))
    return [*marks, (search.total("step"), max(1e-6, perf_counter() - began))]
