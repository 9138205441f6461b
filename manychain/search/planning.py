"""Before the search: calibrate, and turn seconds into steps. This is the only place where the clock plans."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.methods.annealers import Annealer, is_large
from manychain.methods.calibration import Thermometer, calibrate
from manychain.methods.method import Method, Search, Setting
from manychain.problems.landscape import Landscape
from manychain.search.interrupts import Interrupts
from manychain.search.rounds import Pacer

PILOT_SHARE = 0.004  # of the time, for the last and longest pilot run
LONGEST_PILOT = 0.25
PILOT_ROUND_TRIPS = 25  # or it would measure the network
LARGE_PILOT_SWEEPS = 20
LARGE_PILOT_SHARE = 0.12  # of the time, at most


def lazy_thermometer(
    landscape: Landscape, seed: int, pacer: Pacer, interrupts: Interrupts
) -> Callable[[], Thermometer]:
    def run(program: Program, chains: Chains) -> None:
        for _ in pacer.rounds(Search(program, chains), np.zeros(len(chains.records), np.int64)):
            interrupts.check()

    return cache(lambda: calibrate(landscape, seed, run))


def plan_steps(method: Method, setting: Setting, seconds: float, pacer: Pacer, interrupts: Interrupts) -> int:
    """The plan for this time, judged by ever longer pilot runs of the method."""
    began = perf_counter()
    width = min(pacer.backend.width, setting.chains)
    if isinstance(method, Annealer) and is_large(setting.landscape):
        each = _steps_in_one_anneal(method, replace(setting, chains=width), seconds, pacer, interrupts)
        return method.plan(setting.landscape, each * width, width, setting.chains)
    rate, steps, enough = 0.0, 4096, min(LONGEST_PILOT, PILOT_SHARE * seconds)
    enough = max(enough, min(PILOT_ROUND_TRIPS * pacer.backend.round_trip, 5 * PILOT_SHARE * seconds))
    while True:
        search = method.begin(replace(setting, chains=width, steps=steps, plan=steps))
        done, took = _pilot(search, pacer, 8 * enough, interrupts)
        rate = max(rate, done / took)  # noise and the hot start only ever slow a pilot down
        # The first few sweeps are the slowest by far, so a pilot that has not got past them is given longer.
        if took >= enough * (1 if steps >= 30 * setting.landscape.moves else 4) or done < steps * width:
            break
        steps = int(steps * min(8, max(2, 1.2 * enough / took)))
    in_all = rate * max(seconds - (perf_counter() - began), seconds / 2)
    return method.plan(setting.landscape, int(in_all), width, setting.chains)


def _steps_in_one_anneal(
    method: Method, setting: Setting, seconds: float, pacer: Pacer, interrupts: Interrupts
) -> int:
    """On a large problem short pilots never get cold, and a cold step can be many times cheaper than a warm one.

    So one longer pilot gives the price of a cold step, by its last rounds, and the extra that warm ones cost.
    """
    called, steps = perf_counter(), LARGE_PILOT_SWEEPS * setting.landscape.moves
    search = method.begin(replace(setting, steps=steps, plan=steps))
    records, began = search.chains.records, perf_counter()
    marks = [(0.0, 0.0)]
    for _ in pacer.rounds(search, np.zeros(len(records), np.int64)):
        interrupts.check()
        marks.append((records["step"].mean(), perf_counter() - began))
        if marks[-1][1] > min(4.0, LARGE_PILOT_SHARE * seconds):
            break
    done, took = marks[-1]
    early, early_time = next(mark for mark in reversed(marks) if mark[0] <= 0.7 * done)
    price = max(1e-6, took - early_time) / max(1.0, done - early)
    left = max(seconds - (perf_counter() - called), seconds / 2)
    warm = min(left / 2, 3 * max(0.0, took - price * done))  # it grows far more slowly than the anneal
    return max(1, int(0.85 * (left - warm) / price))  # an anneal cut short loses more than a shorter one


def _pilot(search: Search, pacer: Pacer, limit: float, interrupts: Interrupts) -> tuple[int, float]:
    records, began = search.chains.records, perf_counter()
    going = True
    while going:
        for _ in pacer.rounds(search, np.zeros(len(records), np.int64)):
            interrupts.check()
            if perf_counter() - began > limit:
                break
        going = perf_counter() - began <= limit and search.next_epoch()
    return int(records["step"].sum()), max(1e-6, perf_counter() - began)
