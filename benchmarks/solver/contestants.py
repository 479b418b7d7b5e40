"""The solvers that the benchmark compares, and the loop in which each answers from a process of its own.

A process imports only its own solver, because OR-Tools and highspy cannot share one, and so that its memory is its own.
"""

import pkgutil
import time
from multiprocessing.connection import Connection
from typing import NamedTuple

from benchmarks.solver.answer import Answer, Limits, NoAnswerError
from benchmarks.solver.peers.settings import CIRCUIT_SETTINGS, CUMULATIVE_SETTINGS, described
from lagdb.solver import Problem, solve, warm_up

AUTO, BASELINE, CLASSIC = "auto", "baseline", "classic"
DUE_DATE, ATC, ANNEALER, PYJOBSHOP, CP_SAT, HIGHS = "due-date", "ATC", "annealer", "PyJobShop", "CP-SAT", "HiGHS"
ATCS, CIRCUITS = "ATCS", "CP-SAT-circuits"


class Contestant(NamedTuple):
    function: str
    """Its module in `benchmarks.solver`, and its name."""

    settings: str
    """All that is not the default, apart from the time limit and the number of threads."""


CONTESTANTS = {
    AUTO: Contestant("contestants:auto", "lagdb with its defaults"),
    BASELINE: Contestant("contestants:auto", "another checkout's lagdb, with its defaults"),
    CLASSIC: Contestant("contestants:classic", "lagdb with method='classic'"),
    DUE_DATE: Contestant(
        "peers.rules:due_date", "by due time, then release, each job where end + 3 * duration is least"
    ),
    ATC: Contestant("peers.rules:atc", "apparent tardiness cost, with a look-ahead of 2"),
    ANNEALER: Contestant("peers.annealer:anneal", "plain simulated annealing, on one thread"),
    PYJOBSHOP: Contestant(
        "peers.job_shop:pyjobshop",
        "CP-SAT through PyJobShop, with no hint and no setting changed; identical machines are one renewable resource",
    ),
    CP_SAT: Contestant(
        "peers.cumulative:cp_sat",
        f"a cumulative model from the ATC plan; {described(CUMULATIVE_SETTINGS)}",
    ),
    ATCS: Contestant(
        "peers.rules:atcs", "apparent tardiness cost with setups; the cheapest of 12 pairs of look-aheads"
    ),
    CIRCUITS: Contestant(
        "peers.circuits:circuits",
        "a circuit for each machine, from the ATCS plan; past 100,000 arcs, only those between nearby jobs; "
        + described(CIRCUIT_SETTINGS),
    ),
    HIGHS: Contestant("peers.time_indexed:highs", "the time-indexed model from the ATC plan; mip_rel_gap 0"),
}


def auto(problem: Problem, limits: Limits, method: str = "auto") -> Answer:
    began, costs = time.perf_counter(), [float("inf")]
    settings = {"time_limit": limits.seconds, "target_gap": limits.target_gap, "threads": limits.threads}
    if limits.enough >= 0:
        settings |= {
            "on_progress": lambda step: costs.append(step.cost),
            "should_stop": lambda: costs[-1] <= limits.enough,
        }
    found = solve(problem, method=method, **settings)
    history = [(step.seconds, step.cost, step.lower_bound) for step in found.history]
    return Answer(found.plan, found.cost, found.lower_bound, time.perf_counter() - began, history)


def classic(problem: Problem, limits: Limits) -> Answer:
    return auto(problem, limits, "classic")


def serve(name: str, pipe: Connection) -> None:
    """Say when the solver is compiled, then answer each problem, or say why not."""
    contestant = pkgutil.resolve_name(f"benchmarks.solver.{CONTESTANTS[name].function}")
    if name in (AUTO, BASELINE, CLASSIC):
        warm_up()
    contestant(Problem.identical([1, 2, 3], 1, 1, machines=2), Limits(0.1, threads=pipe.recv()))
    pipe.send("ready")
    while True:
        problem, limits = pipe.recv()
        try:
            pipe.send(contestant(problem, limits))
        except NoAnswerError as error:
            pipe.send(str(error))
