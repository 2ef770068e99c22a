"""The committed JSON and the provisioning files, with no database."""

import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest
import yaml

from headrace_dashboards import GENERATED
from headrace_dashboards.build import generate
from tests.support.grafana import DASHBOARDS, VARIABLE, provisioned

ROOT = Path(__file__).parents[2]
each_dashboard = pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=list(DASHBOARDS))


def nested(node):
    yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from nested(child)


def test_the_committed_json_is_up_to_date():
    committed = {path.name: path.read_text(encoding="utf-8") for path in GENERATED.iterdir()}
    assert len(committed) == 7
    up_to_date = committed == generate()
    assert up_to_date, "Run `python -m headrace_dashboards.build`."


def test_publishing_needs_no_sdk():
    script = "import sys; sys.modules['grafana_foundation_sdk'] = None; import headrace_dashboards.publishing"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@each_dashboard
def test_panels_are_built_in_described_and_pinned(dashboard):
    image = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["grafana"]["image"]
    (source,) = provisioned("datasources")["datasources"]
    for panel in dashboard["panels"]:
        assert panel["type"] in {"stat", "table", "timeseries", "state-timeline", "xychart"}
        assert re.fullmatch(r".{15,130}\.", panel["description"])
        assert image == f"grafana/grafana:{panel['pluginVersion']}"
        assert panel["datasource"] == {"type": source["type"], "uid": source["uid"]}
        assert panel["fieldConfig"]["defaults"]["color"] == {"mode": "fixed", "fixedColor": "text"}


@each_dashboard
def test_panels_do_not_overlap(dashboard):
    cells = [
        {(x, y) for x in range(at["x"], at["x"] + at["w"]) for y in range(at["y"], at["y"] + at["h"])}
        for at in (panel["gridPos"] for panel in dashboard["panels"])
    ]
    assert not any(one & other for one, other in combinations(cells, 2))
    assert max(x for x, _ in set.union(*cells)) == 23
    assert len({panel["id"] for panel in dashboard["panels"]}) == len(cells)


@each_dashboard
def test_variables_exist_and_links_lead_to_dashboards_that_take_them(dashboard):
    own = {variable["name"] for variable in dashboard["templating"]["list"]}
    texts = [node for node in nested(dashboard) if isinstance(node, str)]
    used = {match[1] or match[2] or match[4] for text in texts for match in VARIABLE.finditer(text)}
    assert {name for name in used if not name.startswith("__")} <= own

    for url in (text for text in texts if text.startswith("/d/")):
        name = re.match(r"/d/headrace-([^?]+)", url)[1]
        for target in ("pump", "hydro-unit") if name.startswith("$") else (name,):
            taken = {variable["name"] for variable in DASHBOARDS[target]["templating"]["list"]}
            assert set(re.findall(r"var-(\w+)=", url)) <= taken
    menu = dashboard["links"][0]
    assert (menu["type"], menu["tags"]) == ("dashboards", dashboard["tags"])


def test_provisioning_matches_the_compose_file():
    service = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["grafana"]
    environment = service["environment"] | {"HEADRACE_GRAFANA_DB_PASSWORD": "pa$word"}
    (source,) = provisioned("datasources", environment)["datasources"]
    assert (source["url"], source["user"]) == ("timescaledb:5432", "headrace_grafana")
    assert (source["jsonData"]["database"], source["secureJsonData"]["password"]) == ("headrace", "pa$word")

    (provider,) = provisioned("dashboards")["providers"]
    assert f"./{GENERATED.relative_to(ROOT)}:{provider['options']['path']}:ro" in service["volumes"]
    (group,) = provisioned("alerting")["groups"]
    (rule,) = group["rules"]
    query, threshold = rule["data"]
    assert (group["folder"], query["datasourceUid"]) == (provider["folder"], source["uid"])
    assert (rule["condition"], threshold["model"]["expression"]) == (threshold["refId"], query["refId"])
    assert rule["noDataState"] == rule["execErrState"] == "Alerting"
