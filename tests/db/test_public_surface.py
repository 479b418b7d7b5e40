"""A program written against a release finds all that it used, and need supply nothing new."""

import json

from tests.db.released import FOLDER, RELEASES
from tests.db.released.surface import describe_surface


def breaks(surface, release):
    released = json.loads((FOLDER / release / "surface.json").read_text(encoding="utf-8"))
    found = []
    for entry, old in released.items():
        new = surface.get(entry, [])
        kept = len(new) >= len(old) and all(map(_is_kept, old, new))
        if not kept or any(member.endswith("(required)") for member in new[len(old) :]):
            found.append((entry, old, new))
    old_owners = {_owner(entry) for entry in released}
    demands = [entry for entry in surface.keys() - released.keys() if surface[entry][0].endswith("(required)")]
    return found + [(entry, [], surface[entry]) for entry in demands if _owner(entry) in old_owners]


def _is_kept(old, new):
    """What was required may have gained a default."""
    optional = old.removesuffix(" (required)")
    return new in (old, optional) or (old != optional and new.partition("=")[0].strip() == optional)


def _owner(entry):
    """Give the command or function that a flag or keyword belongs to."""
    return entry.partition(" --")[0].partition("(")[0].removesuffix(" arguments")


def test_nothing_that_was_released_has_gone(idle_shop):
    surface = describe_surface(idle_shop.connection)
    assert [found for release in RELEASES for found in breaks(surface, release)] == []


def test_the_check_notices_a_break_and_allows_an_addition(idle_shop):
    idle_shop.execute("""
        ALTER TABLE lagdb.job ADD colour text;
        ALTER TABLE lagdb.machine ADD hall text NOT NULL DEFAULT '';
        ALTER TABLE lagdb.downtime ADD cause text NOT NULL;
        ALTER VIEW lagdb_report.runs RENAME gap TO relative_gap;
        DROP FUNCTION lagdb.cancel""")
    surface = describe_surface(idle_shop.connection) | {"lagdb solve --plant": ["with a value (required)"]}
    del surface["lagdb status --json"]
    assert sorted(entry for entry, *_ in breaks(surface, RELEASES[0])) == [
        "function lagdb.cancel arguments",
        "function lagdb.cancel returns",
        "lagdb solve --plant",
        "lagdb status --json",
        "lagdb.downtime",
        "lagdb_report.runs",
    ]
