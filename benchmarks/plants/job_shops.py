"""The Lawrence and sdd job shops, with weights and due times as in the literature."""

import csv
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from lagdb.solver import PlantBuilder, Problem


class JobShop(NamedTuple):
    """A row of a set's `best_known.csv`."""

    name: str
    path: Path
    row: dict[str, str]

    def figure(self, column: str) -> float | None:
        return float(self.row[column]) if self.row.get(column) else None

    def routes(self) -> list[list[tuple[int, int]]]:
        """Give each order's pairs of machine and duration."""
        lines = [line.split() for line in self.path.read_text().splitlines() if line.strip() and line[0] != "#"]
        return [list(zip(map(int, words[::2]), map(int, words[1::2]), strict=True)) for words in lines[1:]]

    def problem(self) -> Problem:
        routes = self.routes()
        plant, fifth = PlantBuilder({f"M{machine}": 1 for machine in range(len(routes[0]))}), len(routes) // 5
        for number, route in enumerate(routes):
            weight = 4 if number < fifth else 1 if number >= len(routes) - fifth else 2
            plant.add_order(f"O{number}", self._due(sum(duration for _, duration in route)), weight)
            for machine, duration in route:
                plant.add_step(f"O{number}", f"M{machine}", duration)
        return plant.problem()

    def _due(self, work: int) -> int:
        if "factor" in self.row:
            return int(Fraction(self.row["factor"]) * work)
        return work + int(self.row["tau_percent"]) * (int(self.row["reference_makespan"]) - work) // 100


def listed(folder: Path) -> dict[str, JobShop]:
    """Name each by its file and its due factor or tau, such as "la16-1.3"."""
    with (folder / "best_known.csv").open(newline="") as file:
        rows = {f"{row['base']}-{row.get('factor') or row['tau_percent']}": row for row in csv.DictReader(file)}
    return {name: JobShop(name, folder / f"{row['base']}.txt", row) for name, row in rows.items()}
