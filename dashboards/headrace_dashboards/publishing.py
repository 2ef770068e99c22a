"""Publishing the data source, the folder and the dashboards through Grafana's HTTP API."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaException, GrafanaTimeoutError
from niquests import exceptions

from headrace.errors import InputError
from headrace_dashboards import DATA_SOURCE_TYPE, GENERATED, UID

_NAME = "Headrace"
_OLDEST_GRAFANA = (11, 1)  # before it, the XY chart has other options
_TIMEOUT_S = 30


@dataclass(frozen=True)
class Database:
    """As Grafana reaches it."""

    address: str
    name: str
    user: str
    password: str = field(repr=False)
    ssl_mode: str


class Grafana:
    """Every step can be repeated, and raises `InputError` with what to mend."""

    def __init__(self, url: str, token: str) -> None:
        if not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
            raise InputError("Write Grafana's address as https://host:3000, with no user, password or query.")
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError("HEADRACE_GRAFANA_TOKEN holds a space or another character that no Grafana token has.")
        self.url = url.rstrip("/")
        with self._explained("answer"):
            parts = urlsplit(f"{self.url}/")
        self._api = GrafanaApi(
            token, host=parts.netloc, url_path_prefix=parts.path[1:], protocol=parts.scheme, timeout=_TIMEOUT_S
        )
        self._api.client.s.max_redirects = 0  # a redirected POST arrives as a GET, and would seem to succeed

    def check_access(self) -> None:
        with self._explained("say its version"):
            health = _unless_missing(lambda: self._api.client.GET("/health"))
        if not isinstance(health, dict) or "database" not in health:
            raise InputError(f"{self.url} answers, but not as Grafana does. Give the address of its home page.")
        version = re.match(r"(\d+)\.(\d+)", str(health.get("version")))  # a site may hide it
        if version and tuple(map(int, version.groups())) < _OLDEST_GRAFANA:
            raise InputError(f"The dashboards need Grafana 11.1 or later, and this is {health['version']}.")
        with self._explained("read the data sources"):
            self._api.datasource.list_datasources()

    def publish(self, database: Database) -> list[str]:
        """Returns the dashboards' titles."""
        self._save_data_source(database)
        with self._explained("create the folder"):
            if not _unless_missing(lambda: self._api.folder.get_folder(UID)):
                self._api.folder.create_folder(_NAME, UID)
        dashboards = [json.loads(path.read_text(encoding="utf-8")) for path in sorted(GENERATED.glob("*.json"))]
        for dashboard in dashboards:
            with self._explained(f"save the dashboard '{dashboard['title']}'"):
                self._api.dashboard.update_dashboard({"dashboard": dashboard, "folderUid": UID, "overwrite": True})
        with self._explained(
            f"reach the database at {database.address}",
            mend="The dashboards are in place. Push again with the --database-address at which Grafana finds it.",
        ):
            self._api.datasource.health(UID)
        return [dashboard["title"] for dashboard in dashboards]

    def _save_data_source(self, database: Database) -> None:
        data_source: dict[str, Any] = {
            "name": _NAME,
            "uid": UID,
            "type": DATA_SOURCE_TYPE,
            "access": "proxy",
            "url": database.address,
            "user": database.user,
            "jsonData": {
                "database": database.name,
                "sslmode": database.ssl_mode,
                "postgresVersion": 1500,
                "maxOpenConns": 10,
                "maxIdleConns": 10,
                "timeInterval": "1s",
            },
            "secureJsonData": {"password": database.password},
        }
        with self._explained(f"save the data source '{_NAME}'"):
            present = _unless_missing(lambda: self._api.datasource.get_datasource_by_uid(UID))
            if present is None:
                self._api.datasource.create_datasource(data_source)
            elif present["readOnly"]:
                raise InputError("This Grafana gets Headrace from provisioning files. Update those, or remove them.")
            else:  # what the site has added, such as certificates, stays
                settings = {"jsonData": (present.get("jsonData") or {}) | data_source["jsonData"]}
                self._api.datasource.update_datasource_by_uid(UID, present | data_source | settings)

    @contextmanager
    def _explained(self, deed: str, mend: str = "") -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except GrafanaTimeoutError:
            raise InputError(f"{self.url} did not answer within {_TIMEOUT_S} s. {mend}".strip()) from None
        except GrafanaException as error:
            raise InputError(_refusal(error, deed, mend)) from None
        except exceptions.TooManyRedirects:
            raise InputError(f"{self.url} redirects. Give the address that a browser ends up at.") from None
        except exceptions.SSLError:
            advice = "Check http or https. If its certificate is your own, name the authority in REQUESTS_CA_BUNDLE."
            raise InputError(f"No secure connection to {self.url}. {advice}") from None
        except (exceptions.RequestException, ValueError):
            raise InputError(f"No Grafana answers at {self.url}. Check the address.") from None


def _unless_missing(get: Callable[[], Any]) -> Any:
    try:
        return get()
    except GrafanaException as error:
        if error.status_code == 404:
            return None
        raise


def _refusal(error: GrafanaException, deed: str, mend: str) -> str:
    said = error.response.get("message") if isinstance(error.response, dict) else None
    reason = str(said or f"HTTP {error.status_code}").rstrip(".")
    if error.status_code == 401:
        return f"Grafana refuses the token ({reason}). Set HEADRACE_GRAFANA_TOKEN to a service account's."
    if error.status_code == 403:
        return f"The token may not {deed}. Give its service account the Admin role. Grafana says: {reason}."
    return f"Grafana could not {deed}: {reason}. {mend}".strip()
