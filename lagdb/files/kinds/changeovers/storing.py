"""Replacing the changeovers of each work center, or each machine, that a file has rules for."""

from lagdb.files.findings import counted, some
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.families import remark_on_rules
from lagdb.files.storing.staging import Counts, Staging

_TABLE = "({0}.work_center, coalesce({0}.machine, ''))".format
_RULE = (
    "({0}.work_center, coalesce({0}.machine, ''), coalesce({0}.from_family, ''), coalesce({0}.to_family, ''))".format
)
_IN_FILE = f"EXISTS (SELECT FROM merged i WHERE {_TABLE('i')} = {_TABLE('c')})"
_NAME = "concat(machine || ': ', coalesce(from_family, 'any'), ' to ', coalesce(to_family, 'any'))"
_MERGE = f"""
    SELECT row_no, i.work_center, nullif(i.machine, '') AS machine, nullif(i.from_family, '') AS from_family,
           nullif(i.to_family, '') AS to_family, i.duration, c.changeover_id, c.changeover_id IS NULL AS is_new
    FROM incoming i LEFT JOIN lagdb.changeover c ON {_RULE("i")} = {_RULE("c")}
"""
# Old rules must go: a specific one would go on overriding the general one that is meant to replace it.
_DELETE = f"""
    DELETE FROM lagdb.changeover c
    WHERE {_IN_FILE} AND NOT EXISTS (SELECT FROM merged i WHERE {_RULE("i")} = {_RULE("c")}) RETURNING {_NAME}
"""
_OTHERS = f"FROM lagdb.changeover c WHERE work_center IN (SELECT work_center FROM merged) AND NOT {_IN_FILE}"
_ABSENT = Absent("other rule", "remove", f"SELECT {_NAME} {_OTHERS} ORDER BY 1", f"DELETE {_OTHERS}")


def store_changeovers(stage: Staging, records: Records) -> Counts:
    stage.load("changeover", records)
    stage.merge("changeover", _MERGE)
    stage.refuse_unknown_machines()
    stage.accept()
    counts = stage.upsert("changeover", ["changeover_id"])
    # A bad row may be meant for any of the old rules.
    replaced = [] if stage.findings.faults else sorted(stage.names(_DELETE))
    if replaced:
        stage.findings.changes.append(
            f"The file replaces the old table, and lacks {counted(len(replaced), 'rule')} of it: {some(replaced, 4)}."
        )
    removed = settle_absent(stage, _ABSENT, is_offered=False)
    if not stage.findings.faults and (kept := stage.names(_ABSENT.query)):
        stage.findings.notes.append(
            f"Rules for other machines than the file's stay ({some(kept, 4)}). A machine's own rules count for more "
            "than the work center's. --complete removes them."
        )
    remark_on_rules(stage)
    return counts._replace(removed=len(replaced) + removed)
