"""Plants, beside dispatching rules and CP-SAT. Every plan is checked by code that no solver uses."""

import argparse
import math
import resource
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.database import scratch_database
from benchmarks.end_to_end import worker_megabytes
from benchmarks.everyday import AS_OF
from benchmarks.flags import matching, numbers, some_of, words
from benchmarks.plants import everyday
from benchmarks.plants.check import check
from benchmarks.plants.crews import best_staffed_rule, check_crews, staffed_cp_sat
from benchmarks.plants.job_shops import JobShop, listed
from benchmarks.plants.rules import best_rule
from benchmarks.plants.staffed import factory, operator_shops, with_operators
from benchmarks.solver.answer import Answer, Limits, NoAnswerError
from benchmarks.tables import print_figures
from lagdb.solver import Problem, solve, warm_up
from lagdb.solver.run.cores import usable_cores

Row = tuple[str, list[float | None]]

_PEERS = {"Best rule": ",.0f", "CP-SAT": ",.0f", "CP-SAT's bound": ",.0f"}


def _check(problem: Problem, answer: Answer, best_known: float | None = None) -> None:
    check(problem, answer, best_known)
    if problem.resources:
        check_crews(problem, answer.plan)


def _lagdb(problem: Problem, seconds: float, best_known: float | None = None) -> Answer:
    warm_up()
    began, solution = time.monotonic(), solve(problem, time_limit=seconds)
    answer = Answer(solution.plan, solution.cost, solution.lower_bound, time.monotonic() - began)
    _check(problem, answer, best_known)
    return answer


def _peers(problem: Problem, given: argparse.Namespace, seconds: float | None) -> list[float | None]:
    """Give the figures of `_PEERS`. CP-SAT runs only if it has some `seconds`."""
    if not given.peers:
        return [None] * len(_PEERS)
    _, rule = (best_staffed_rule if problem.resources else best_rule)(problem)
    _check(problem, rule)
    if "cp-sat" not in given.peers or not seconds:
        return [rule.cost, None, None]
    from benchmarks.plants.cp_sat import cp_sat

    peer = staffed_cp_sat if problem.resources else cp_sat
    try:
        answer = peer(problem, Limits(seconds, usable_cores()), int(1.5 * rule.plan.start[problem.milestones].max()))
    except NoAnswerError:
        return [rule.cost, math.inf, None]
    _check(problem, answer)
    return [rule.cost, answer.cost, answer.bound]


def _has_folder(given: argparse.Namespace, part: str) -> bool:
    if not (is_there := given.instances is not None and (given.instances / part).is_dir()):
        print(f"Skipped: pass --instances FOLDER, with {part}/.\n")
    return is_there


def _job_shops(given: argparse.Namespace, part: str, seconds: float) -> list[tuple[JobShop, Answer]]:
    if not _has_folder(given, part):
        return []
    shops, results, seconds = listed(given.instances / part), [], given.seconds or seconds

    def rows() -> Iterator[Row]:
        for shop in (shops[name] for name in matching(shops, given.only)):
            problem, best = shop.problem(), shop.figure("best")
            results.append((shop, answer := _lagdb(problem, seconds, best)))
            costs = answer.cost, *_peers(problem, given, seconds)[:2], shop.figure("optalcp_600s")
            above = [cost and cost / max(best, 1) - 1 for cost in costs]
            unproven = [1 - bound / best if best else None for bound in (answer.bound, shop.figure("optalcp_lb") or 0)]
            yield shop.name, [best, answer.cost, answer.bound, *above, *unproven]

    columns = dict.fromkeys(("Best known", "Cost", "Bound"), ",.0f")
    columns |= dict.fromkeys(("Above best", "Best rule above", "CP-SAT above", "OptalCP's 600 s above"), "+.1%")
    print_figures(
        f"{seconds:g} s", columns | dict.fromkeys(("Bound below best", "OptalCP's bound below"), ".1%"), rows()
    )
    return results


def lawrence(given: argparse.Namespace) -> None:
    if not (results := _job_shops(given, "lawrence", 10)):
        return
    small = [answer.cost <= shop.figure("best") for shop, answer in results if len(shop.routes()) == 10]
    large = [answer.bound > (shop.figure("optalcp_lb") or 0) for shop, answer in results if len(shop.routes()) >= 20]
    total = sum(answer.cost for _, answer in results) / max(sum(shop.figure("best") for shop, _ in results), 1) - 1
    print(f"The optimum on {sum(small)} of {len(small)} with 10 orders. In total {total:+.2%} beside the best known.")
    print(f"A bound above OptalCP's on {sum(large)} of {len(large)} with 20 orders or more.\n")


def sdd(given: argparse.Namespace) -> None:
    if wins := [answer.cost < shop.figure("optalcp_600s") for shop, answer in _job_shops(given, "sdd", 60)]:
        print(f"Cheaper than OptalCP's 600 s on {sum(wins)} of {len(wins)}.\n")


def operators(given: argparse.Namespace) -> None:
    if not _has_folder(given, "operators"):
        return
    shops, seconds, excesses = operator_shops(given.instances / "operators"), given.seconds or 10, []

    def rows() -> Iterator[Row]:
        for shop in (shops[name] for name in matching(shops, given.only)):
            problem, best = with_operators(shop), shop.figure("value")
            answer = _lagdb(problem, seconds, best)
            above = [cost and cost / best - 1 for cost in (answer.cost, *_peers(problem, given, seconds)[:2])]
            excesses.append(above[0])
            yield shop.name, [best, answer.cost, *above, answer.bound / best - 1]

    columns = dict.fromkeys(("Above best", "Best rule above", "CP-SAT above", "Bound"), "+.1%")
    print_figures(f"{seconds:g} s", {"Best known": ",.0f", "Makespan": ",.0f", **columns}, rows())
    print(f"In the mean {np.mean(excesses or np.nan):+.2%} beside the best known.\n")


def _factories(given: argparse.Namespace, copies: int, seconds: float, peer_seconds: float | None) -> None:
    def rows() -> Iterator[Row]:
        for name in matching(["cnc1", "cnc2"], given.only):
            problem, limit = factory(given.instances / "factories" / name, copies), given.seconds or seconds
            warm_up()
            first, answer = solve(problem, time_limit=0).history[0].seconds, _lagdb(problem, limit)
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            peers = _peers(problem, given, peer_seconds and peer_seconds * limit / seconds)
            yield name, [answer.cost, answer.bound, peers[0] and answer.cost / peers[0], *peers, first, memory]

    if _has_folder(given, "factories"):
        columns = {"Cost": ",.0f", "Bound": ",.0f", "Cost over the best rule's": ".1%", **_PEERS}
        columns |= {"Seconds to a first plan": ".2f", "Peak MB so far": ",.0f"}
        print_figures(f"{given.seconds or seconds:g} s", columns, rows())


def _through_sql(plant: everyday.EverydayPlant, problem: Problem, seconds: float) -> tuple[Answer, float]:
    """Give the answer, timed from CALL to result, and the worker's peak memory."""
    with scratch_database() as (dsn, (worker,)), everyday.load(dsn, plant) as stored:
        began, run = time.monotonic(), stored.solve(as_of=AS_OF, time_limit=f"{seconds} s")
        took = time.monotonic() - began
        answer = Answer(everyday.stored_plan(plant, stored), run.cost, run.lower_bound, took)
        check(problem, answer)
        return answer, worker_megabytes(worker)


def _drawn(given: argparse.Namespace, kinds: list[str], seconds: float, peer_seconds: float | None) -> None:
    def rows() -> Iterator[Row]:
        for plant in (everyday.draw(kind, seed) for kind in matching(kinds, given.only) for seed in given.seeds):
            problem, limit = everyday.to_problem(plant), given.seconds or seconds
            answer, memory = (_lagdb(problem, limit), None) if given.arrays else _through_sql(plant, problem, limit)
            peers = _peers(problem, given, peer_seconds and peer_seconds * limit / seconds)
            gap = answer.cost / answer.bound - 1 if answer.bound else np.inf if answer.cost else 0.0
            share = answer.cost / peers[0] if peers[0] else None
            yield plant.name, [answer.cost, answer.bound, gap, share, *peers, answer.seconds, memory]

    columns = {"Cost": ",.0f", "Bound": ",.0f", "Gap": ".1%", "Cost over the best rule's": ".1%", **_PEERS}
    print_figures(
        f"{given.seconds or seconds:g} s", columns | {"Seconds to result": ".1f", "Worker's MB": ",.0f"}, rows()
    )


PARTS = {
    "lawrence": lawrence,
    "sdd": sdd,
    "everyday": lambda given: _drawn(given, ["everyday", "behind", "changeovers", "backlog"], 10, 60),
    "tenfold": lambda given: _drawn(given, ["tenfold"], 60, None),
    "operators": operators,
    "crews": lambda given: _factories(given, 1, 10, 60),
    "tenfold-crews": lambda given: _factories(given, 10, 60, None),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.plants", description=__doc__)
    parser.add_argument("--parts", type=some_of(PARTS), default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument(
        "--instances", type=Path, metavar="FOLDER", help="holds lawrence/, sdd/, operators/ and factories/"
    )
    parser.add_argument("--only", type=words, default=["*"], help="patterns, such as la16-1.3,la3* or behind")
    parser.add_argument("--seeds", type=numbers, default=[1, 2, 3], help="of the generated plants")
    parser.add_argument("--seconds", type=float, help="replaces each part's time limit")
    parser.add_argument(
        "--peers",
        type=lambda text: some_of(("rules", "cp-sat"))(text) if text else [],
        default=["rules", "cp-sat"],
        help='rules,cp-sat; or "" for none',
    )
    parser.add_argument("--arrays", action="store_true", help="give the generated plants to the solver, without SQL")
    arguments = parser.parse_args()
    for name in arguments.parts:
        print(f"## {name}\n", flush=True)
        PARTS[name](arguments)
