"""dashboard.toml as the ZIP file that Superset imports. Its files are JSON, which is also YAML."""

import json
import tomllib
from pathlib import Path
from uuid import NAMESPACE_OID, uuid5
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from lagdb.db.embedded import DATABASE, READER
from lagdb.db.server import LOOPBACK

SOURCE = tomllib.loads(Path(__file__).with_name("dashboard.toml").read_text(encoding="utf-8"))
BUNDLE = Path(__file__).with_name("superset.zip")
PORT = 5433
CONNECTION_FILE = "databases/lagdb.yaml"


def write_bundle(connection):
    """The connection, to any lagdb, gives the types of the columns."""
    files = {
        "metadata.yaml": {"type": "Dashboard"},
        CONNECTION_FILE: _database(),
        "dashboards/lagdb.yaml": _dashboard(),
        **{f"datasets/lagdb/{name}.yaml": _dataset(connection, name) for name in SOURCE["datasets"]},
        **{f"charts/{name}.yaml": _chart(name) for name in SOURCE["charts"]},
    }
    with ZipFile(BUNDLE, "w") as bundle:
        for name, content in files.items():
            # An entry has no time, so the file changes only when the dashboard does.
            text = json.dumps({"version": "1.0.0", **content}, indent=1)
            bundle.writestr(ZipInfo(f"lagdb/{name}"), text, ZIP_DEFLATED)


def _uuid(kind, name):
    return str(uuid5(NAMESPACE_OID, f"lagdb {kind} {name}"))


def _database():
    # Superset takes these ten letters as a cue to ask for the password.
    address = f"postgresql+psycopg2://{READER}:XXXXXXXXXX@{LOOPBACK}:{PORT}/{DATABASE}"
    settings = {"sqlalchemy_uri": address, "expose_in_sqllab": True, "allow_csv_upload": False, "extra": {}}
    return {"uuid": _uuid("database", "lagdb"), "database_name": "lagdb", **settings}


def _dataset(connection, name):
    dataset = SOURCE["datasets"][name]
    found = connection.execute(f"SELECT * FROM ({dataset['sql']}) AS dataset LIMIT 0").description
    columns = [
        {
            "column_name": column.name,
            "verbose_name": SOURCE["headings"].get(column.name, column.name.replace("_", " ").capitalize()),
            "type": connection.execute("SELECT upper(format_type(%s, NULL))", [column.type_code]).fetchone()[0],
            "is_dttm": column.name.endswith(("_local", "_on")),
        }
        for column in found
    ]
    return {
        "uuid": _uuid("dataset", name),
        "database_uuid": _uuid("database", "lagdb"),
        "table_name": f"lagdb_{name}",
        "schema": "lagdb_report",
        "sql": dataset["sql"].strip(),
        "columns": columns,
        "metrics": [{"metric_name": label, "expression": sql} for label, sql in dataset.get("metrics", {}).items()],
    }


def _chart(name):
    params = dict(SOURCE["charts"][name])
    title, dataset, order = params.pop("title"), params.pop("dataset"), params.pop("order", [])
    params = {**SOURCE["defaults"][params["viz_type"]], **params, "order_by_cols": list(map(json.dumps, order))}
    params["column_config"] = SOURCE["formats"]
    return {
        "uuid": _uuid("chart", name),
        "dataset_uuid": _uuid("dataset", dataset),
        "slice_name": title,
        "viz_type": params["viz_type"],
        "params": params,
        "query_context": json.dumps({"queries": [_query(params, order)]}),
    }


def _query(params, order):
    """A browser makes its own query from the chart's settings. Superset's API needs one that is stored."""

    def listed(*keys):
        found = (params.get(key, []) for key in keys)
        return [name for names in found for name in ([names] if isinstance(names, str) else names)]

    columns = listed("all_columns", "x_axis", "groupby", "y_axis", "start_time", "end_time", "series")
    metrics = {"metrics": listed("metrics", "metric")} if params.get("query_mode") != "raw" else {}
    where = " AND ".join(each["sqlExpression"] for each in params.get("adhoc_filters", []))
    return {
        "columns": columns,
        **metrics,
        "extras": {"where": where},
        "orderby": order,
        "row_limit": params["row_limit"],
    }


def _dashboard():
    layout = {"DASHBOARD_VERSION_KEY": "v2"}

    def place(kind, name, parents, **meta):
        node = f"{kind}{name}"
        layout[node] = {"type": kind, "id": node, "children": [], "parents": parents, "meta": meta}
        if parents:
            layout[parents[-1]]["children"].append(node)
        return [*parents, node]

    grid = place("GRID", "_ID", place("ROOT", "_ID", []))
    for number, row in enumerate(SOURCE["rows"]):
        parents = place("ROW", f"-{number}", grid, background="BACKGROUND_TRANSPARENT")
        for name, width in row["widths"].items():
            chart = {"chartId": len(layout), "uuid": _uuid("chart", name), "width": width, "height": row["height"]}
            place("CHART", f"-{name}", parents, **chart)
    metadata = {**SOURCE["metadata"], "native_filter_configuration": [_filter(**each) for each in SOURCE["filters"]]}
    return {"uuid": _uuid("dashboard", "lagdb"), **SOURCE["dashboard"], "position": layout, "metadata": metadata}


def _filter(name, dataset, column, within=()):
    return {
        "id": f"NATIVE_FILTER-{column}",
        "type": "NATIVE_FILTER",
        "name": name,
        "filterType": "filter_select",
        "targets": [{"datasetUuid": _uuid("dataset", dataset), "column": {"name": column}}],
        "controlValues": {"multiSelect": True},
        "defaultDataMask": {"extraFormData": {}, "filterState": {}, "ownState": {}},
        "cascadeParentIds": [f"NATIVE_FILTER-{other}" for other in within],
        "scope": {"rootPath": ["ROOT_ID"], "excluded": []},
    }
