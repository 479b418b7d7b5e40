"""Runs the solver benchmark. It prints each result as it comes, and prints and saves each part's tables as it ends."""

import argparse
import platform
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from benchmarks.flags import interpreter, numbers, some_of, words
from benchmarks.solver.arena import GRACE_SECONDS, Arena
from benchmarks.solver.contestants import BASELINE, CONTESTANTS
from benchmarks.solver.near_capacity import changeovers, drawn, everyday
from benchmarks.solver.overloaded import gaps, growth, peers, proof, race
from benchmarks.solver.published import cicirello, geiger, public
from benchmarks.solver.setting import FULL, QUICK, USUAL, Setting

_PARTS = everyday, drawn, changeovers, geiger, cicirello, proof, gaps, peers, race, growth, public
PARTS = {part.__name__: part for part in _PARTS}


def main() -> None:
    """Run the parts that the command line asks for."""
    arguments = _arguments()
    scope = QUICK if arguments.quick else FULL if arguments.full else USUAL
    if arguments.seeds:
        scope = scope._replace(seeds=arguments.seeds, peer_seeds=arguments.seeds)
    solvers = [solver for solver in arguments.solvers if solver != BASELINE] + [BASELINE] * bool(arguments.baseline)
    arguments.out.mkdir(parents=True, exist_ok=True)
    _print_heading(arguments.threads, solvers)
    log = arguments.out / f"solver_{time.strftime('%Y%m%d_%H%M%S')}.jsonl"
    with closing(Arena(arguments.threads, log, arguments.baseline, arguments.stop_at_best)) as arena:
        setting = Setting(arena, scope, arguments.instances, arguments.out, solvers, arguments.shops, arguments.seconds)
        for name in arguments.only:
            began, heading = time.monotonic(), f"## {PARTS[name].__doc__}\n"
            print(f"\n{heading}", flush=True)
            text = "\n".join(PARTS[name](setting))
            (arguments.out / f"solver_{name}.md").write_text(f"{heading}\n{text}\n")
            print(f"\n{text}\n({name}: {time.monotonic() - began:.0f} s)", flush=True)


def _print_heading(threads: int, solvers: list[str]) -> None:
    versions = ", ".join(f"{package} {version(package)}" for package in ("numba", "ortools", "pyjobshop", "highspy"))
    print(f"# Solver benchmark\n\n{threads} threads on {platform.machine()}; {versions}.")
    print("Pairs are the median (the worst). A peer's clock starts once its model and hint are built.")
    print(f"With building, a solver may take {GRACE_SECONDS} s more than its limit, and is then killed.\n")
    print(*(f"- {solver}: {CONTESTANTS[solver].settings}" for solver in solvers), sep="\n", flush=True)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    add = parser.add_argument
    add(
        "--instances",
        type=Path,
        metavar="FOLDER",
        help="holds best_known.csv, orlib/, everyday/, geiger/ and cicirello/",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="a subset, in a few minutes")
    size.add_argument("--full", action="store_true", help="the peers on every instance and seed, in hours")
    add("--only", type=some_of(PARTS), default=list(PARTS), metavar="PARTS", help=", ".join(PARTS))
    add("--solvers", type=some_of(CONTESTANTS), default=list(CONTESTANTS), help=", ".join(CONTESTANTS))
    add("--baseline", type=interpreter, metavar="PYTHON", help="another checkout's interpreter, to run beside auto")
    add("--shops", type=words, default=["*"], help="names or patterns, such as 'presses*,wt_1000_7,plant'")
    add("--seeds", type=numbers, help="of the generated shops, such as 0,1,2 (default: five, or one for slow peers)")
    add("--seconds", type=float, help="replaces every time limit")
    add(
        "--stop-at-best",
        action="store_true",
        help="lagdb stops at the best known value, which shows how soon it gets there",
    )
    add("--out", type=Path, metavar="DIR", default=Path(__file__).parents[1] / "results")
    add("--threads", type=int, default=2, help="for every solver (default: 2)")
    arguments = parser.parse_args()
    if arguments.instances and not arguments.instances.is_dir():
        parser.error(f"{arguments.instances} is not a folder")
    if arguments.solvers == [BASELINE] and not arguments.baseline:
        parser.error("the baseline needs --baseline PYTHON")
    return arguments


if __name__ == "__main__":
    main()
