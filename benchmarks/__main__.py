"""Every benchmark in turn, each in a process of its own. Each also runs alone, and has more flags: see its --help."""

import argparse
import subprocess
import sys

parser = argparse.ArgumentParser(prog="python -m benchmarks", epilog="Other flags go to benchmarks.solver.")
parser.add_argument("--quick", action="store_true", help="a subset of the solver's and the end-to-end benchmarks")
parser.add_argument("--instances", metavar="FOLDER", help="holds the public and everyday instances")
parser.add_argument("--baseline", metavar="PYTHON", help="another checkout's interpreter, to measure beside this one")
given, _ = parser.parse_known_args()

quick = ["--quick"] if given.quick else []
instances = ["--instances", given.instances] if given.instances else []
baseline = ["--baseline", given.baseline] if given.baseline else []
parts = [["solver", *sys.argv[1:]], ["end_to_end", *quick, *instances]]
if not quick:
    parts += [["plants", *instances], ["paper"], ["warm_runs"], ["first_demo", *baseline], ["what_if"]]
    parts += [["one_new_job"], ["month"], ["import_speed"], ["views"], ["views", "--plant"], ["soak"]]

failed = []
for name, *arguments in parts:
    print(f"\n# benchmarks.{name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
