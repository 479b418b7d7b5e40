"""The builder's crews and tools, and who needs them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from lagdb.solver.building.machines import MachinesBuilder, checked_stretches
from lagdb.solver.model import FOREVER, During, Resource

_ALWAYS = ((0, FOREVER),)


class NeedRow(NamedTuple):
    """It applies to each step that matches all that it names."""

    resources: tuple[int, ...]
    amount: float
    during: During
    machine: int | None
    family: str | None


@dataclass
class _ResourceSpec:
    is_tool: bool
    skills: frozenset[str]
    changes: Counter[int] = field(default_factory=Counter)
    taken: list[tuple[int, int, float]] = field(default_factory=list)

    def resource(self) -> Resource:
        slots = sorted(self.changes)
        units = np.maximum(np.cumsum([self.changes[slot] for slot in slots]), 0) / 100
        return Resource(np.column_stack((slots, units)), self.is_tool, self.taken)


class ResourcesBuilder(MachinesBuilder):
    """Add a resource before the needs that it can meet."""

    def __init__(self, machines: Mapping[str, int]) -> None:
        super().__init__(machines)
        self._resources: dict[str, _ResourceSpec] = {}
        self._needs: dict[tuple[str, str | None, int | None], list[NeedRow]] = {}

    def add_resource(
        self,
        name: str,
        capacity: float = 1,
        kind: Literal["crew", "tool"] = "crew",
        open: Sequence[tuple[int, int]] = _ALWAYS,
        skills: Sequence[str] = (),
    ) -> None:
        """So many like people or tools are there in these sorted [start, end) stretches."""
        if name in self._resources or kind not in ("crew", "tool"):
            raise ValueError(f"resource {name!r} needs a name of its own, and the kind 'crew' or 'tool'")
        self._resources[name] = _ResourceSpec(
            kind == "tool", frozenset([skills] if isinstance(skills, str) else skills)
        )
        self.change_capacity(name, capacity, open)

    def change_capacity(self, resource: str, change: float, open: Sequence[tuple[int, int]] = _ALWAYS) -> None:
        """Add a shift, or with a negative change an absence. Capacity never falls below 0."""
        changes = self._resource(resource).changes
        for start, end in checked_stretches(resource, open):
            changes[start] += round(100 * change)
            changes[end] -= round(100 * change)

    def add_fixed_use(self, resource: str, start: int, end: int, amount: float = 1) -> None:
        """Take some of a resource for work that is already placed. Other jobs do not pause for that, but avoid it."""
        self._resource(resource).taken.append((start, end, amount))

    def add_need(
        self,
        work_center: str,
        resource: str | None = None,
        amount: float = 1,
        during: During = "all",
        *,
        skill: str | None = None,
        order: str | None = None,
        step: int | None = None,
        machine: int | None = None,
        family: str | None = None,
    ) -> None:
        """Each step that matches all that is named needs the resource, or any one with the skill. Needs add up."""
        self._specs(work_center, machine)
        if (resource is None) == (skill is None) or (order is None and step is not None):
            raise ValueError(
                f"a need in {work_center!r} must name a resource or a skill, and a step only with its order"
            )
        named = None if resource is None else self._resource(resource)
        choices = tuple(
            number for number, it in enumerate(self._resources.values()) if it is named or skill in it.skills
        )
        if not choices:
            raise ValueError(f"no resource has the skill {skill!r}: add one before the need")
        self._needs.setdefault((work_center, order, step), []).append(NeedRow(choices, amount, during, machine, family))

    def _needs_of(self, work_center: str, order: str, step: int, family: str | None) -> list[NeedRow]:
        keys = (work_center, None, None), (work_center, order, None), (work_center, order, step)
        return [row for key in keys for row in self._needs.get(key, ()) if row.family in (None, family)]

    def _resource(self, name: str) -> _ResourceSpec:
        if name not in self._resources:
            raise ValueError(f"there is no resource {name!r}: add it first")
        return self._resources[name]
