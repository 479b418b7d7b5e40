"""Every benchmark in turn, each in a process of its own. Arguments go to `benchmarks.solver`."""

import subprocess
import sys

quick = ["--quick"] if "--quick" in sys.argv else []
parts = {"solver": sys.argv[1:], "end_to_end": quick}
if not quick:
    parts |= {"what_if": [], "import_speed": [], "views": [], "soak": []}

failed = []
for name, arguments in parts.items():
    print(f"\n# benchmarks.{name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
