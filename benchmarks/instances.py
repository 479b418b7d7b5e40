"""The shops that the benchmarks solve: overloaded ones, and the public weighted tardiness sets."""

import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lagdb.solver.model import FOREVER, Changeovers, Ints, Pool, Problem

Variant = Literal["linear", "squared", "fractional"]


class Size(NamedTuple):
    """A family of generated shops."""

    jobs: int
    machines: int
    longest: int
    has_releases: bool = False


SHOPS = {
    "toolroom": Size(120, 40, 20),
    "department": Size(500, 10, 20),
    "arrivals": Size(1_000, 20, 40, has_releases=True),
    "plant": Size(10_000, 100, 40),
    "group": Size(100_000, 500, 40),
}


class PublicInstance(NamedTuple):
    """A published instance, and the cost of the cheapest plan known."""

    name: str
    problem: Problem
    best_known: int


def generated(name: str, seed: int = 0, variant: Variant = "linear") -> Problem:
    """Make one of `SHOPS`, or "calendars". The variants of a seed share their durations, releases and dues."""
    random = np.random.default_rng(seed)
    problem = _calendar_shop(random) if name == "calendars" else sized_shop(SHOPS[name], random)
    if variant == "fractional":
        return replace(problem, weights=random.uniform(1, 10, len(problem.weights)))
    return replace(problem, squared=variant == "squared")


def sized_shop(size: Size, random: np.random.Generator) -> Problem:
    """Make a shop of identical machines that never close."""
    durations = random.integers(1, size.longest + 1, size.jobs)
    weights = random.integers(1, 11, size.jobs)
    horizon = durations.sum() / size.machines
    if size.has_releases:
        releases = random.integers(0, int(0.6 * horizon) + 1, size.jobs)
        dues = releases + durations + random.integers(0, int(0.12 * horizon) + 1, size.jobs)
    else:
        releases = np.zeros(size.jobs, np.int64)
        dues = random.integers(int(0.1 * horizon), int(0.7 * horizon) + 1, size.jobs)
    return _plain(durations, weights, dues, releases, size.machines)


def public_instances(folder: Path) -> list[PublicInstance]:
    """Read the 150 instances of Pessoa, Uchoa, Poggi de Aragão and Rodrigues (2010).

    The folder holds `best_known.csv`, and OR-Library's `orlib/wt40.txt`, `wt50.txt` and `wt100.txt`.
    """
    rows = _best_known(folder)
    tables = {
        jobs: np.array((folder / "orlib" / f"wt{jobs}.txt").read_text().split(), np.int64).reshape(-1, 3, int(jobs))
        for jobs in {row["jobs"] for row in rows}
    }
    instances = []
    for row in rows:
        durations, weights, dues = tables[row["jobs"]][int(row["orlib_index"]) - 1]
        machines = int(row["machines"])
        problem = _plain(durations, weights, dues // machines, np.zeros_like(dues), machines)
        instances.append(PublicInstance(row["name"], problem, int(row["best"])))
    return instances


def geiger_instances(folder: Path) -> list[PublicInstance]:
    """Read those of Martin Josef Geiger's instances, 1,000 long jobs on one machine, that `best_known.csv` lists.

    A file holds the number of jobs, then their durations, weights and due dates. The optima are Shunji Tanaka's.
    """
    instances = []
    for row in _best_known(folder):
        numbers = np.array((folder / f"{row['name']}.txt").read_text().split(), np.int64)
        durations, weights, dues = numbers[1:].reshape(3, numbers[0])
        problem = _plain(durations, weights, dues, np.zeros_like(dues), machines=1)
        instances.append(PublicInstance(row["name"], problem, int(row["best"])))
    return instances


def cicirello_instances(folder: Path) -> list[PublicInstance]:
    """Read those of Vincent Cicirello's instances, 60 jobs on one machine, that `best_known.csv` lists.

    Each job is a family of its own. A setup from job -1 is the first. The optima are Tanaka and Araki's (2013).
    """
    instances = []
    for row in _best_known(folder):
        text = (folder / f"{row['name']}.instance").read_text().partition("Process Times:")[2]
        durations, weights, dues, setups = (np.array(part.split(), np.int64) for part in re.split("[A-Z].*", text)[:4])
        times = np.zeros((len(dues) + 1,) * 2, np.int64)
        times[setups[::3], setups[1::3]] = setups[2::3]
        problem = Problem.identical(
            durations, weights, dues, 1, families=range(len(dues)), changeovers=Changeovers(times)
        )
        instances.append(PublicInstance(row["name"], problem, int(row["best"])))
    return instances


def _best_known(folder: Path) -> list[dict[str, str]]:
    with (folder / "best_known.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def _plain(durations: Ints, weights: Ints, dues: Ints, releases: Ints, machines: int) -> Problem:
    always = np.array([[0, FOREVER]])
    pool = Pool(always, (always,) * machines)
    return Problem(durations.reshape(-1, 1).copy(), weights.astype(float), dues.astype(float), releases, (pool,))


def _calendar_shop(random: np.random.Generator) -> Problem:
    """Make 2,000 jobs, about three months of work, for 30 machines on three calendars, in 15-minute slots."""
    jobs, day = 2_000, 96
    horizon = 91 * day
    pools = tuple(_shift_pool(random, *shifts, horizon) for shifts in ((32, 64, 5), (24, 88, 5), (0, 96, 6)))
    capacity = sum(len(pool.machines) * int(pool.position(np.array([horizon]))[0]) for pool in pools)
    durations = random.integers(1, 2 * capacity // jobs, jobs)
    releases = random.integers(0, horizon // 2, jobs) * (random.random(jobs) < 0.5)
    dues = np.maximum(releases + 2 * day, random.integers(horizon // 10, 7 * horizon // 10, jobs))
    weights = random.integers(1, 11, jobs)
    return Problem(np.tile(durations[:, None], 3), weights.astype(float), dues.astype(float), releases, pools)


def _shift_pool(random: np.random.Generator, starts: int, ends: int, weekdays: int, horizon: int) -> Pool:
    """Make ten machines that work the same hours for two years, each with three spells of downtime."""
    days = np.array([day for day in range(730) if day % 7 < weekdays])
    calendar = Pool(np.column_stack((96 * days + starts, 96 * days + ends)), ())
    machines = []
    for _ in range(10):
        down = np.sort(random.choice(horizon // 288, 3, replace=False)) * 288 + random.integers(0, 96, 3)
        edges = calendar.position(np.column_stack((down, down + random.integers(16, 192, 3))).ravel())
        windows = np.concatenate(([0], edges, calendar.opened[-1:])).reshape(-1, 2)
        machines.append(windows[windows[:, 0] < windows[:, 1]])
    return Pool(calendar.open, tuple(machines))
