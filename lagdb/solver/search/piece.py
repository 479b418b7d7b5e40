"""A piece of a plan, laid out so that moves are cheap to price: a few machines, each with a run of its jobs.

A machine's jobs form its *line*. Each *place* in a line knows the cost of its *tail*, the jobs from there on, and how
fast that cost changes when the tail shifts in time. Each line ends with a place that holds no job.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.model import Floats, Ints
from lagdb.solver.search.bare import bare, inlined, inner
from lagdb.solver.search.shop import NEVER, Shop, alike_from, finish_at, position_at

_TASK = np.dtype([("duration", np.int64), ("ready", np.int64), ("weight", np.float64), ("due", np.float64)])
_LINE = np.dtype([("count", np.int64), ("pool", np.int64), ("view", np.int64)])
_PLACE = np.dtype(
    [(name, np.int64) for name in ("job", "free", "window", "start")]
    + [(name, np.float64) for name in ("clock", "tail_cost", "push", "pull")]
)

Cursor = tuple[int, int, float]
"""Where a line that is being built has got to: the next free position, its window, and the cost so far."""


class Piece(NamedTuple):
    """Jobs and machines are numbered within the piece."""

    shop: Shop
    """Holds the piece's machines alone, with their windows cut to the piece's time and then one at `NEVER`."""
    finishes: Floats
    """By pool, the clock finish of a job that ends at each position, as far as the table goes."""
    tasks: NDArray[Any]
    """Each job as a pool sees it. A line's `view` is its row."""
    lines: NDArray[Any]
    places: NDArray[Any]
    """By line: the `job` and its `start`; the position at which the line is `free` before it, with its `window` and
    `clock`; the `tail_cost`, and its slope when the tail is delayed (`push`) or brought forward (`pull`)."""
    alike: Ints
    """The position from which each pair of lines may swap tails."""
    drafts: Ints
    """Room for the new jobs of two lines."""


class Record(NamedTuple):
    """The cheapest state of a piece so far: its cost (one number), and each job's line and start."""

    cost: Floats
    line: Ints
    start: Ints


class Cut(NamedTuple):
    """Which part of a plan makes a piece."""

    machines: Ints
    jobs: Ints
    """Machine by machine, in running order."""
    counts: Ints
    floors: Ints
    ceilings: Ints
    """Each machine's jobs have to stay within [floor, ceiling)."""


def lay_out(shop: Shop, finishes: Floats, cut: Cut) -> Piece:
    """Make a piece."""
    lines, jobs = len(cut.machines), len(cut.jobs)
    windows = int((shop.first_window[cut.machines + 1] - shop.first_window[cut.machines]).sum()) + lines
    own = shop._replace(
        pool_of=shop.pool_of[cut.machines],
        first_window=np.zeros(lines + 1, np.int64),
        windows=np.empty((windows, 2), np.int64),
    )
    piece = Piece(
        own,
        finishes,
        np.empty((lines, jobs), _TASK),
        np.empty(lines, _LINE),
        np.empty((lines, jobs + 1), _PLACE),
        np.empty((lines, lines), np.int64),
        np.empty((2, jobs), np.int64),
    )
    _fill(shop, cut, piece)
    return piece


@bare
def _fill(shop: Shop, cut: Cut, piece: Piece) -> None:
    first = 0
    for line in range(len(cut.machines)):
        _cut_windows(shop, cut, piece.shop, line)
        _view_jobs(piece, cut.jobs, line)
        head = piece.places[line, 0]
        head["window"] = piece.shop.first_window[line]
        head["free"] = piece.shop.windows[head["window"], 0]
        head["clock"] = finish_of(piece, line, head["free"] + 1) - 1
        for place in range(cut.counts[line]):
            piece.drafts[0, place] = first + place
        rewrite(piece, line, 0, 0, cut.counts[line])
        first += cut.counts[line]
        for other in range(line + 1):
            piece.alike[line, other] = piece.alike[other, line] = alike_from(piece.shop, line, other)


@inner
def _cut_windows(shop: Shop, cut: Cut, own: Shop, line: int) -> None:
    machine, used = cut.machines[line], own.first_window[line]
    for row in range(shop.first_window[machine], shop.first_window[machine + 1]):
        opens, closes = max(shop.windows[row, 0], cut.floors[line]), min(shop.windows[row, 1], cut.ceilings[line])
        if opens < closes:
            own.windows[used, 0], own.windows[used, 1] = opens, closes
            used += 1
    own.windows[used, 0], own.windows[used, 1] = NEVER, NEVER << 20
    own.first_window[line + 1] = used + 1


@inner
def _view_jobs(piece: Piece, jobs: Ints, line: int) -> None:
    shop, view = piece.shop, 0
    pool = shop.pool_of[line]
    while shop.pool_of[view] != pool:
        view += 1
    piece.lines[line]["pool"], piece.lines[line]["view"] = pool, view
    for index in range(len(jobs) if view == line else 0):
        job, task = jobs[index], piece.tasks[line, index]
        task["duration"], task["weight"], task["due"] = shop.durations[job, pool], shop.weights[job], shop.dues[job]
        task["ready"] = position_at(shop, pool, shop.releases[job]) if task["duration"] else NEVER


@inner
def note_if_best(piece: Piece, record: Record) -> None:
    """Copy the piece's places into the record if it is cheaper."""
    cost = 0.0
    for line in range(len(piece.lines)):
        cost += piece.places[line, 0]["tail_cost"]
    if cost < record.cost[0]:
        record.cost[0] = cost
        for line in range(len(piece.lines)):
            for index in range(piece.lines[line]["count"]):
                place = place_at(piece, line, index)
                record.line[place["job"]], record.start[place["job"]] = line, place["start"]


@inlined
def finish_of(piece: Piece, line: int, end: int) -> float:
    """Give the clock finish of a job that ends at a position of a line."""
    pool = piece.lines[line]["pool"]
    if end < piece.finishes.shape[1]:
        finish: float = piece.finishes[np.uint64(pool), np.uint64(end)]
        return finish
    return np.inf if end >= NEVER else float(finish_at(piece.shop, pool, end))


@inlined
def place_at(piece: Piece, line: int, place: int) -> Any:
    """Look up a place. Unsigned indices spare the test for negative ones."""
    return piece.places[np.uint64(line), np.uint64(place)]


@inlined
def task_of(piece: Piece, line: int, job: int) -> Any:
    """Look up a job as a line's pool sees it."""
    return piece.tasks[np.uint64(piece.lines[line]["view"]), np.uint64(job)]


@inlined
def cursor_at(piece: Piece, line: int, place: int) -> Cursor:
    """Start building a line anew from a place."""
    return place_at(piece, line, place)["free"], place_at(piece, line, place)["window"], 0.0


@inlined
def append(piece: Piece, line: int, cursor: Cursor, job: int) -> Cursor:
    """Run a job next on a line. The cost becomes infinite if it does not fit."""
    free, window, cost = cursor
    task, windows = task_of(piece, line, job), piece.shop.windows
    end = max(free, task["ready"]) + task["duration"]
    while end > windows[np.uint64(window), 1]:
        window += 1
        end = max(end, windows[window, 0] + task["duration"])
    if end >= NEVER:
        return NEVER, window, np.inf
    late = max(finish_of(piece, line, end) - task["due"], 0.0)
    return end, window, cost + task["weight"] * (late * late if piece.shop.squared else late)


@inner
def rewrite(piece: Piece, line: int, first: int, draft: int, count: int) -> None:
    """Replace a line's jobs from place `first` on with the `count` jobs of a draft."""
    cursor = cursor_at(piece, line, first)
    for index in range(count):
        job = piece.drafts[draft, index]
        cursor = append(piece, line, cursor, job)
        place, following = place_at(piece, line, first + index), place_at(piece, line, first + index + 1)
        place["job"], place["start"] = job, cursor[0] - task_of(piece, line, job)["duration"]
        following["free"], following["window"] = cursor[0], cursor[1]
        following["clock"] = finish_of(piece, line, cursor[0])
    piece.lines[line]["count"] = first + count
    _sum_tails(piece, line)


@inlined
def _sum_tails(piece: Piece, line: int) -> None:
    following = place_at(piece, line, piece.lines[line]["count"])
    following["start"], following["tail_cost"], following["push"], following["pull"] = following["free"], 0.0, 0.0, 0.0
    cost = push = pull = 0.0
    for index in range(piece.lines[line]["count"] - 1, -1, -1):
        place = place_at(piece, line, index)
        task = task_of(piece, line, place["job"])
        late = following["clock"] - task["due"]
        rate = task["weight"] * max(late, 0.0) if piece.shop.squared else task["weight"]
        slope = 2 * rate if piece.shop.squared else rate
        cost += rate * max(late, 0.0)
        # Idle time absorbs a delay, and a job that starts at its release holds back all that follow.
        push = (slope if late >= 0 else 0.0) + (push if following["start"] == following["free"] else 0.0)
        pull = (slope if late > 0 else 0.0) + pull if place["start"] > task["ready"] else 0.0
        place["tail_cost"], place["push"], place["pull"] = cost, push, pull
        following = place
