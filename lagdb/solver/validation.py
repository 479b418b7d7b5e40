"""Refuses input that the kernels cannot take, and brings the rest into the one layout they are compiled for."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lagdb.solver.model import (
    FOREVER,
    NO_FAMILY,
    UNKNOWN_FAMILY,
    UNPLANNED,
    Changeovers,
    During,
    Floats,
    Ints,
    Method,
    Mode,
    Need,
    Plan,
    Pool,
    PriceCurve,
    Problem,
    Resource,
    real_numbers,
    whole_numbers,
)
from lagdb.solver.run.budget import SolveSettings

LARGEST = 1e100
"""Weights, prices and overdue times stay below this, so that no sum of costs overflows."""

MOST_LINKS = 2_000_000
MOST_RESOURCES = 2_000
MOST_NEEDS = 1_000_000
MOST_NEEDS_OF_A_JOB = 64
MOST_UNITS = 1_000_000

_AMOUNT = f"an amount from 0 to {MOST_UNITS:,} with at most two decimals"
_USES = ("taken", "reserved")


def check_settings(settings: SolveSettings) -> None:
    for name, choices in (("method", get_args(Method)), ("mode", get_args(Mode))):
        if getattr(settings, name) not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(settings, name)!r}")
    _check_number("time_limit", settings.time_limit, Real, 0)
    _check_number("target_gap", settings.target_gap, Real, 0)
    _check_number("resequence_cost", settings.resequence_cost, Real, 0)
    _check_number("threads", settings.threads, Integral, 1)
    _check_number("seed", settings.seed, Integral, -(2**63))
    if settings.iterations is not None:
        _check_number("iterations", settings.iterations, Integral, 0)


def checked_problem(problem: Problem) -> Problem:
    durations, releases = whole_numbers("durations", problem.durations), whole_numbers("releases", problem.releases)
    weights, dues = real_numbers("weights", problem.weights), real_numbers("dues", problem.dues)
    jobs, pools = weights.size, len(problem.pools)
    for name, values in (("weights", weights), ("dues", dues), ("releases", releases)):
        _check_shape(name, values, (jobs,), "one entry for each job")
    durations = durations if durations.size or jobs * pools else durations.reshape(jobs, pools)
    _check_shape("durations", durations, (jobs, pools), "a row for each job and a column for each pool")
    _check_each("durations", durations, (durations >= 0) & (durations <= FOREVER), f"from 0 to {FOREVER}")
    _check_each("releases", releases, (releases >= 0) & (releases <= FOREVER), f"from 0 to {FOREVER}")
    _check_each("weights", weights, (weights >= 0) & (weights < LARGEST), f"at least 0 and below {LARGEST}")
    _check_each("dues", dues, dues > -(LARGEST**0.5), "a time, or infinity for a job that is never late")
    if not 0 <= problem.fixed_cost < np.inf:
        raise ValueError(f"fixed_cost must be finite and at least 0, not {problem.fixed_cost!r}")
    tables: dict[int, Ints] = {}
    milestones = _checked_marks("milestones", problem.milestones, jobs)
    if milestones.any():
        _check_each("milestones", milestones, ~(milestones & durations.any(axis=1)), "false: it has a duration")
    return Problem(
        durations,
        weights,
        dues,
        releases,
        tuple(_checked_pool(f"pools[{number}]", pool, tables) for number, pool in enumerate(problem.pools)),
        bool(problem.squared),
        float(problem.fixed_cost),
        _checked_families(problem),
        _checked_links(problem.links, jobs),
        milestones,
        *_checked_latest(problem, jobs),
        _checked_marks("unbroken", problem.unbroken, jobs),
        _checked_resources(problem.resources),
        _checked_needs(problem, jobs),
        _checked_setups(problem.setups, jobs),
    )


def _checked_resources(resources: Sequence[Resource]) -> tuple[Resource, ...]:
    if len(resources) > MOST_RESOURCES:
        raise ValueError(f"there are {len(resources):,} resources, and at most {MOST_RESOURCES:,} can be planned")
    checked = []
    for number, resource in enumerate(resources):
        name = f"resources[{number}]"
        capacity = _checked_amounts(f"{name}.capacity", resource.capacity, "slot")
        if (np.diff(capacity[:, 0]) <= 0).any():
            raise ValueError(f"{name}.capacity must be sorted by slot, with no slot twice")
        uses = (_checked_amounts(f"{name}.{each}", getattr(resource, each), "first", "last") for each in _USES)
        checked.append(Resource(capacity, bool(resource.is_tool), *uses))
    return tuple(checked)


def _checked_amounts(name: str, given: ArrayLike, *times: str) -> Floats:
    """Check rows of some clock slots and then an amount."""
    rows, width = real_numbers(name, given), len(times) + 1
    rows = rows if rows.size else rows.reshape(0, width)
    _check_shape(name, rows, (len(np.atleast_1d(rows)), width), f"rows of [{', '.join(times)}, amount]")
    slots, amounts = whole_numbers(name, rows[:, :-1]), rows[:, -1]
    is_in_order = (np.diff(slots, prepend=0) >= 0) & (slots <= FOREVER)
    _check_each(name, slots, is_in_order, f"a slot from 0 to {FOREVER}, the first first")
    _check_each(name, amounts, _is_amount(amounts), _AMOUNT)
    return rows


def _is_amount(amounts: Floats) -> NDArray[np.bool_]:
    return np.asarray(
        (amounts >= 0) & (amounts <= MOST_UNITS) & (np.abs(100 * amounts - np.rint(100 * amounts)) < 1e-6)
    )


def _checked_needs(problem: Problem, jobs: int) -> list[Need]:
    if len(problem.needs) > MOST_NEEDS:
        raise ValueError(f"there are {len(problem.needs):,} needs, and at most {MOST_NEEDS:,} can be planned")
    needs, pools, known = [], (None, *range(len(problem.pools))), range(len(problem.resources))
    choices: dict[tuple[int, ...], tuple[int, ...]] = {}
    for row, (job, resources, amount, during, pool) in enumerate(problem.needs):
        given = tuple(resources)
        if given not in choices and all(each in known for each in given):
            choices[given] = tuple(dict.fromkeys(map(int, given)))
        if job not in range(jobs) or not choices.get(given) or pool not in pools:
            raise ValueError(f"needs[{row}] must name one of the jobs, some of the resources, and a pool or None")
        if during not in get_args(During):
            raise ValueError(f"needs[{row}].during must be one of {', '.join(get_args(During))}, not {during!r}")
        needs.append(Need(int(job), choices[given], amount, during, pool))
    amounts = real_numbers("the amounts of needs", [need.amount for need in needs])
    _check_each("the amount of needs", amounts, _is_amount(amounts) & (amounts > 0), f"{_AMOUNT}, and not 0")
    counts = np.bincount(np.array([need.job for need in needs], np.int64))
    _check_each("the number of needs of job", counts, counts <= MOST_NEEDS_OF_A_JOB, f"at most {MOST_NEEDS_OF_A_JOB}")
    return needs


def _checked_setups(given: Ints | None, jobs: int) -> Ints:
    setups = np.zeros(jobs, np.int64) if given is None else whole_numbers("setups", given)
    _check_shape("setups", setups, (jobs,), "one entry for each job")
    _check_each("setups", setups, (setups >= 0) & (setups <= FOREVER), f"from 0 to {FOREVER}")
    return setups


def _checked_links(given: Ints | None, jobs: int) -> Ints:
    """Cycles show when the graph is laid out."""
    links = whole_numbers("links", () if given is None else given)
    links = links if links.size else links.reshape(0, 3)
    _check_shape("links", links, (len(np.atleast_1d(links)), 3), "rows of [before, after, wait]")
    if len(links) > MOST_LINKS:
        raise ValueError(f"there are {len(links):,} links, and at most {MOST_LINKS:,} can be planned")
    is_known = (links >= 0) & (links < (jobs, jobs, FOREVER + 1))
    _check_each("links", links, is_known, f"one of the {jobs} jobs, or in the last column a wait from 0 to {FOREVER}")
    return links


def _checked_marks(name: str, given: NDArray[np.bool_] | None, jobs: int) -> NDArray[np.bool_]:
    marks = np.zeros(jobs, bool) if given is None else np.asarray(given)
    _check_shape(name, marks, (jobs,), "one entry for each job")
    _check_each(name, marks, (marks == 0) | (marks == 1), "true or false")
    return marks.astype(bool)


def _checked_latest(problem: Problem, jobs: int) -> tuple[Ints, Floats | None]:
    latest = np.full(jobs, FOREVER) if problem.latest is None else whole_numbers("latest", problem.latest)
    _check_shape("latest", latest, (jobs,), "one entry for each job")
    weights = None if problem.latest_weights is None else real_numbers("latest_weights", problem.latest_weights)
    if weights is not None:
        _check_shape("latest_weights", weights, (jobs,), "one entry for each job")
        _check_each("latest_weights", weights, (weights >= 0) & (weights < LARGEST), f"at least 0 and below {LARGEST}")
    return np.clip(latest, -FOREVER, FOREVER), weights


def checked_prices(prices: Sequence[PriceCurve], problem: Problem) -> tuple[PriceCurve, ...] | None:
    """Return a curve for each pool and resource, or None if there are no curves at all."""
    if not len(prices):
        return None
    if len(prices) != len(problem.pools) + len(problem.resources):
        resources = f" and {len(problem.resources)} resources" * bool(problem.resources)
        raise ValueError(
            f"prices must have a curve for each of the {len(problem.pools)} pools{resources}, not {len(prices)}"
        )
    return tuple(_checked_curve(f"prices[{number}]", curve) for number, curve in enumerate(prices))


def checked_plan(name: str, plan: Plan, problem: Problem) -> Plan:
    """Milestones, and entries that name no machine of today's shop, become `UNPLANNED`."""
    machine, start = whole_numbers(f"{name}.machine", plan[0]), whole_numbers(f"{name}.start", plan[1])
    _check_shape(f"{name}.machine", machine, problem.weights.shape, "one entry for each job")
    _check_shape(f"{name}.start", start, problem.weights.shape, "one entry for each job")
    is_known = (machine >= 0) & (machine < sum(len(pool.machines) for pool in problem.pools))
    is_known &= ~np.asarray(problem.milestones)
    resources = getattr(plan, "resources", None)
    if resources is not None:
        resources = whole_numbers(f"{name}.resources", resources)
        _check_shape(f"{name}.resources", resources, (len(problem.needs),), "one entry for each need")
    return Plan(np.where(is_known, machine, UNPLANNED), np.where(is_known, start, 0), resources)


def _checked_families(problem: Problem) -> Ints | None:
    if problem.families is None:
        if any(pool.changeovers for pool in problem.pools):
            raise ValueError("a pool has changeovers, so the problem needs families: one for each job")
        return None
    families = whole_numbers("families", problem.families)
    _check_shape("families", families, np.shape(problem.weights), "one entry for each job")
    _check_each("families", families, (families >= NO_FAMILY) & (families < UNKNOWN_FAMILY), "a family or NO_FAMILY")
    return families


def _checked_pool(name: str, pool: Pool, tables: dict[int, Ints]) -> Pool:
    stretches = _checked_rows(f"{name}.open", pool.open)
    touching = np.flatnonzero(stretches[1:, 0] == stretches[:-1, 1])
    stretches = np.column_stack((np.delete(stretches[:, 0], touching + 1), np.delete(stretches[:, 1], touching)))
    positions = int(np.sum(stretches[:, 1] - stretches[:, 0]))
    machines = []
    for number, machine in enumerate(pool.machines):
        # A window that never closes ends with the calendar.
        windows = np.minimum(_checked_rows(f"{name}.machines[{number}]", machine), positions)
        machines.append(windows[windows[:, 0] < windows[:, 1]])
    changeovers = pool.changeovers and _checked_changeovers(f"{name}.changeovers", pool.changeovers, machines, tables)
    return Pool(stretches, tuple(machines), changeovers)


def _checked_changeovers(name: str, given: Changeovers, machines: list[Ints], tables: dict[int, Ints]) -> Changeovers:
    """`tables` holds those checked so far, so that pools go on sharing theirs."""
    if id(given.times) not in tables:
        times = tables[id(given.times)] = whole_numbers(f"{name}.times", given.times)
        _check_shape(f"{name}.times", times, (max(len(np.atleast_1d(times)), 1),) * 2, "as many columns as rows")
        _check_each(f"{name}.times", times, (times >= 0) & (times <= FOREVER), f"from 0 to {FOREVER}")
    unknown = np.full(len(machines), UNKNOWN_FAMILY)
    set_for = unknown if given.set_for is None else whole_numbers(f"{name}.set_for", given.set_for)
    _check_shape(f"{name}.set_for", set_for, unknown.shape, "one entry for each machine")
    _check_each(f"{name}.set_for", set_for, (set_for >= 0) & (set_for <= UNKNOWN_FAMILY), "a family or UNKNOWN_FAMILY")
    fixed = [unknown[:0]] * len(machines) if given.fixed is None else given.fixed
    if len(fixed) != len(machines):
        raise ValueError(f"{name}.fixed must have an entry for each of the {len(machines)} machines, not {len(fixed)}")
    checked = [_checked_fixed(f"{name}.fixed[{number}]", rows, machines[number]) for number, rows in enumerate(fixed)]
    return Changeovers(tables[id(given.times)], set_for, checked)


def _checked_fixed(name: str, values: Ints, windows: Ints) -> Ints:
    rows = whole_numbers(name, values)
    rows = rows if rows.size else rows.reshape(0, 3)
    if rows.ndim != 2 or rows.shape[1] not in (3, 4) or (np.diff(rows[:, 0]) < 0).any():
        raise ValueError(f"{name} must be sorted rows of [start, family, room]")
    _check_each(name, rows, (rows >= 0) & (rows <= FOREVER), f"from 0 to {FOREVER}")
    is_outside = np.searchsorted(windows[:, 0], rows[:, 0]) == np.searchsorted(windows[:, 1], rows[:, 0], side="right")
    _check_each(name, rows[:, 0], is_outside, "a start outside the machine's windows")
    return rows


def _checked_rows(name: str, values: Ints) -> Ints:
    rows = whole_numbers(name, values)
    rows = rows if rows.size else rows.reshape(0, 2)
    if rows.ndim != 2 or rows.shape[1] != 2 or (np.diff(rows.ravel(), prepend=0) < 0).any():
        raise ValueError(f"{name} must be sorted rows of [first, last + 1) that start at 0 or later and do not overlap")
    rows = np.minimum(rows, FOREVER)
    return rows[rows[:, 0] < rows[:, 1]]


def _checked_curve(name: str, curve: PriceCurve) -> PriceCurve:
    edges, values = whole_numbers(f"{name}.edges", curve[0]), real_numbers(f"{name}.values", curve[1])
    if not values.size and edges.size <= 1:
        return PriceCurve(np.zeros(1, np.int64), np.zeros(0))
    _check_shape(f"{name}.values", values, (edges.size - 1,), "one entry fewer than the edges")
    if edges.ndim != 1 or edges[0] != 0 or (np.diff(edges) < 0).any():
        raise ValueError(f"{name}.edges must rise from 0")
    _check_each(f"{name}.values", values, (values >= 0) & (values < LARGEST**2), "finite and at least 0")
    return PriceCurve(edges, values)


def _check_number(name: str, value: Any, kind: type, least: int) -> None:
    if not (isinstance(value, kind) and float(value) >= least):  # type: ignore[arg-type]
        noun = "a whole number" if kind is Integral else "a number"
        raise ValueError(f"{name} must be {noun} of at least {least}, not {value!r}")


def _check_shape(name: str, values: NDArray[Any], shape: tuple[int, ...], meaning: str) -> None:
    if values.shape != shape:
        raise ValueError(f"{name} must have {meaning}: its shape is {values.shape}, not {shape}")


def _check_each(name: str, values: NDArray[Any], is_good: NDArray[np.bool_], rule: str) -> None:
    if not is_good.all():
        index = np.unravel_index(np.argmin(is_good), is_good.shape)
        raise ValueError(f"{name}[{', '.join(map(str, index))}] is {values[index]}; it must be {rule}")
