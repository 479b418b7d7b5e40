"""`lagdb import` and `lagdb export` as real processes."""

from tests.processes import run_lagdb


def test_from_a_file_to_a_work_center_and_back(planner):
    def lagdb(*arguments):
        return run_lagdb(*arguments, cwd=planner.folder, LAGDB_DSN=planner.shop.dsn, PYTHONPROFILEIMPORTTIME="1")

    path = planner.file([["Order No.", "Hours to go", "Promise date"], ["007", 1.5, "03/04/2027"]])
    imported = lagdb("import", path, "--work-center", "my shop", "--machines", 4, "--dates", "dmy")
    assert imported.returncode == 0, imported.stderr
    assert "Hours to go   remaining, in hours" in imported.stdout
    assert imported.stdout.endswith("Jobs in 'my shop': 1 added.\nNext: lagdb report --work-center 'my shop'\n")
    exported = lagdb("export", "jobs.csv", "--work-center", "my shop", "--what", "jobs")
    assert exported.returncode == 0, exported.stderr
    assert "007,1 h 30 min,1,,,2027-04-03," in (planner.folder / "jobs.csv").read_text(encoding="utf-8")
    assert "numba" not in imported.stderr + exported.stderr


def test_bad_rows_are_printed_as_text(planner):
    path = planner.file("Job,Hours,\x1b[2J\nA,\x1b[31m,\nB,[bold],\nC,1,")
    refused = run_lagdb("import", path, LAGDB_DSN=planner.shop.dsn)
    assert refused.returncode == 1
    assert "Row 2: '\\x1b[31m' in column 'Hours'" in refused.stderr
    assert "Row 3: '[bold]' in column 'Hours'" in refused.stderr
    assert "\x1b" not in refused.stdout + refused.stderr
    assert not planner.jobs()
