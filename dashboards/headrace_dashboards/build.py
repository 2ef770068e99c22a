"""`python -m headrace_dashboards.build` writes the JSON that is shipped. It needs the Foundation SDK."""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from headrace_dashboards import GENERATED
from headrace_dashboards.definitions import aging, alerts, fleet, hydro_unit, pipeline, pump, station


def generate() -> dict[str, str]:
    """The text of each file, by its name."""
    dashboards = [module.build() for module in (fleet, station, pump, hydro_unit, aging, alerts, pipeline)]
    return {
        f"{dashboard.uid}.json": json.dumps(dashboard, cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"
        for dashboard in dashboards
    }


if __name__ == "__main__":
    for name, text in generate().items():
        (GENERATED / name).write_text(text, encoding="utf-8")
