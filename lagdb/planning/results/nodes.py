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
    # A milestone that stands for a pin costs nothing and has nothing after it, so the bound does not need it.
    links = [] if problem.links is None else [link for link in problem.links.tolist() if link[1] in node_nos]
    nexts, waits, groups = _links_and_groups(node_nos, links)
    releases = problem.releases.tolist()
    return [
        PlannedNode(
            node_no,
            groups[node_no],
            node.member + 1 if node.job else None,
            node.job.name if node.job else None,
            node.order,
            node.step,
            row in ending,
            releases[row],
            solved.times.ends[number],
            nexts[node_no],
            waits[node_no],
        )
        for node_no, (row, number) in enumerate(nodes.items(), 1)
        for node in [graph.nodes[number]]
    ]


def _links_and_groups(
    node_nos: dict[int, int], links: list[list[int]]
) -> tuple[dict[int, list[int]], dict[int, list[int]], dict[int, int]]:
    nexts, waits, neighbours = defaultdict(list), defaultdict(list), defaultdict(list)
    for before, after, wait in links:
        nexts[node_nos[before]].append(node_nos[after])
        waits[node_nos[before]].append(wait)
        neighbours[node_nos[before]].append(node_nos[after])
        neighbours[node_nos[after]].append(node_nos[before])
    groups: dict[int, int] = {}
    seen: set[int] = set()
    for node_no in node_nos.values():
        if node_no not in seen:
            groups |= dict.fromkeys((node_no, *reach(node_no, neighbours.__getitem__, seen)), node_no)
    return nexts, waits, groups
