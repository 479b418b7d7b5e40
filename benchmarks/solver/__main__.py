"""Runs the solver benchmark, prints its tables, and saves each part as it ends."""

import argparse
import platform
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from benchmarks.solver.arena import Arena
from benchmarks.solver.parts import FULL, PARTS, QUICK, USUAL, Setting


def main() -> None:
    """Run the parts that the command line asks for."""
    arguments = _arguments()
    scope = QUICK if arguments.quick else FULL if arguments.full else USUAL
    arguments.out.mkdir(parents=True, exist_ok=True)
    versions = ", ".join(f"{package} {version(package)}" for package in ("numba", "ortools", "highspy"))
    print(f"# Solver benchmark\n\n{arguments.threads} threads on {platform.machine()}; {versions}.")
    print(f"Seeds of each generated shop: {scope.seeds}, and {scope.peer_seeds} where slow peers run.", flush=True)
    for name in arguments.only:
        began = time.monotonic()
        with closing(Arena(arguments.threads, arguments.out / f"solver_{name}.jsonl")) as arena:
            blocks = PARTS[name](Setting(arena, scope, arguments.instances, arguments.out))
            text = "\n\n".join((f"## {PARTS[name].__doc__}", *blocks))
        (arguments.out / f"solver_{name}.md").write_text(text + "\n")
        print(f"\n{text}\n\n({name}: {time.monotonic() - began:.0f} s)", flush=True)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    parser.add_argument("--instances", type=Path, metavar="FOLDER", help="holds best_known.csv and orlib/")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="a subset, in about two minutes")
    size.add_argument("--full", action="store_true", help="the peers on every instance and seed, in over an hour")
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(PARTS), help=",".join(PARTS))
    parser.add_argument("--out", type=Path, metavar="DIR", default=Path(__file__).parents[1] / "results")
    parser.add_argument("--threads", type=int, default=2, help="for every solver (default: 2)")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    if arguments.instances and not (arguments.instances / "best_known.csv").is_file():
        parser.error(f"{arguments.instances} has no best_known.csv")
    return arguments


if __name__ == "__main__":
    main()
