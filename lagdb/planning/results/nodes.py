"""The precedence graph that a plan was solved with, from which SQL works out the bound and the what-ifs."""

from collections import defaultdict

from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import PlannedNode
from lagdb.planning.rules.base import NO_ROW
from lagdb.planning.shop.routing_graph import reach


def planned_nodes(solved: SolvedPlant) -> list[PlannedNode]:
    """Give the solver's planned rows, numbered so that every link leads to a higher number."""
    graph, problem, rows = solved.model.layout.graph, solved.model.problem, solved.model.placed.rows.tolist()
    nodes: dict[int, int] = {}
    for number in solved.nodes:
        if rows[number] != NO_ROW:
            nodes.setdefault(rows[number], number)
    node_nos = {row: node_no for node_no, row in enumerate(nodes, 1)}
    ending = {rows[end] for order, end in graph.ends.items() if graph.has_jobs(order)}
    nexts, waits, neighbours = defaultdict(list), defaultdict(list), defaultdict(list)
    for before, after, wait in [] if problem.links is None else problem.links.tolist():
        # A milestone that stands for a pin costs nothing and has nothing after it, so the bound does not need it.
        if after in node_nos:
            nexts[before].append(node_nos[after])
            waits[before].append(wait)
            neighbours[before].append(after)
            neighbours[after].append(before)
    groups: dict[int, int] = {}
    seen: set[int] = set()
    for row, node_no in node_nos.items():
        if row not in seen:
            groups |= dict.fromkeys((row, *reach(row, neighbours.__getitem__, seen)), node_no)
    releases = problem.releases.tolist()
    return [
        PlannedNode(
            node_no,
            groups[row],
            node.member + 1 if node.job else None,
            node.job.name if node.job else None,
            node.order,
            node.step,
            row in ending,
            releases[row],
            solved.times.ends[number],
            nexts[row],
            waits[row],
        )
        for node_no, (row, number) in enumerate(nodes.items(), 1)
        for node in [graph.nodes[number]]
    ]
