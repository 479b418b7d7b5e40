"""Reading a plant's crews and tools."""

from collections import defaultdict
from dataclasses import replace

from lagdb.db.snapshot.queries import Source, micros
from lagdb.db.snapshot.work_centers import read_calendars
from lagdb.planning import limits
from lagdb.planning.inputs import CapacityChange, CrewOrTool, Plant

_RESOURCES, _CHANGES, _SKILLS = (
    f"lagdb_private.scenario_{table}(%(scope)s, %(scenario)s)"
    for table in ("resource", "resource_capacity", "resource_skill")
)


def with_resources(source: Source, plant: Plant) -> Plant:
    """They are read only if some job may need one."""
    if plant.name is None or not any(center.needs for center in plant.centers):
        return plant
    limits.RESOURCES.check(source.count(_RESOURCES))
    limits.RESOURCE_ROWS.check(source.count(_CHANGES) + source.count(_SKILLS))
    changes, skills = defaultdict(list), defaultdict(list)
    for name, *change in source.rows(f"""
        SELECT resource, change, calendar, {micros("starts_at")}, {micros("ends_at")} FROM {_CHANGES}
        ORDER BY 2, 3, 4, 5"""):
        changes[name].append(CapacityChange(*change))
    for name, skill in source.rows(f"SELECT resource, skill FROM {_SKILLS} ORDER BY skill"):
        skills[name].append(skill)
    rows = source.rows(f'SELECT resource, kind, capacity, calendar FROM {_RESOURCES} ORDER BY resource COLLATE "C"')
    resources = [CrewOrTool._make((*row, changes[row[0]], skills[row[0]])) for row in rows]
    used = {each.calendar for each in resources} | {row.calendar for each in resources for row in each.changes}
    return replace(plant, resources=resources, calendars=read_calendars(source, set(filter(None, used))))
