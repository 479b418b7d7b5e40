"""The SQL in the manual runs as written, on the demo's work center."""

import re
from datetime import UTC, datetime

import pytest
from psycopg.conninfo import make_conninfo

from lagdb.db.examples import load_example
from tests.processes import ROOT, run_postgres
from tests.shop import Shop

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page.name: re.findall(r"^```sql\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M) for page in PAGES
}


@pytest.mark.parametrize("page", [page for page, blocks in EXAMPLES.items() if blocks])
def test_the_sql_runs(dsn, page):
    with Shop(dsn, "tool_and_die") as shop:
        load_example(shop.connection, 3, shop.name, datetime.now(UTC).date(), "squared")
        shop.solve(as_of=None)
        target = make_conninfo(dsn, options="-c TimeZone=UTC")
        run_postgres("psql", "--dbname", target, "-v", "ON_ERROR_STOP=1", input="\n".join(EXAMPLES[page]))
        assert shop.rows("SELECT error FROM lagdb_report.runs WHERE status = 'failed'") == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
