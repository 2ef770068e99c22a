"""The few routes of Grafana's HTTP API that `push` calls, with the statuses and messages of its pkg/api."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psycopg

TOKENS = {"glsa_admin_for_tests": "Admin", "glsa_editor_for_tests": "Editor"}


def refusal(status, message):
    return status, {"message": message}


class FakeGrafana:
    def __init__(self):
        self.url, self.version = None, "11.6.0"
        self.sources, self.folders, self.dashboards = {}, {}, {}
        self.provisioned = False

    def answer(self, method, path, token, body):
        if path.startswith("/moved/"):
            return 301, {}
        if not path.startswith("/grafana/api/"):
            return 200, "<html>Another site</html>"
        route = (method, *path.split("/")[3:])
        if route == ("GET", "health"):
            return 200, {"database": "ok", "version": self.version}
        if token not in TOKENS:
            return refusal(401, "Invalid API key")
        if route[1] == "datasources" and method != "GET" and TOKENS[token] != "Admin":
            needed = "datasources:create" if method == "POST" else "datasources:write"
            return refusal(
                403, f"You'll need additional permissions to perform this action. Permissions needed: {needed}"
            )
        return self._data_sources(route, body) if route[1] == "datasources" else self._content(route, body)

    def _data_sources(self, route, body):
        match route:
            case ("GET", _):
                return 200, [self._shown(uid) for uid in self.sources]
            case ("POST", _):
                if any(body["name"] == source["name"] for source in self.sources.values()):
                    return refusal(409, "data source with the same name already exists")
                self.sources[body["uid"]] = body | {"version": 1}
                return 200, {"message": "Datasource added"}
            case (_, _, "uid", uid, *_) if uid not in self.sources:
                return refusal(404, "Data source not found")
            case ("GET", _, "uid", uid):
                return 200, self._shown(uid)
            case ("PUT", _, "uid", uid):
                if self.provisioned:
                    return refusal(403, "Cannot update read-only data source")
                self.sources[uid] = body | {"version": self.sources[uid]["version"] + 1}
                return 200, {"message": "Datasource updated"}
            case ("GET", _, "uid", uid, "health"):
                return self._try(self.sources[uid])
        return refusal(404, "Not found")

    def _shown(self, uid):
        source = {key: value for key, value in self.sources[uid].items() if key != "secureJsonData"}
        return source | {"readOnly": self.provisioned, "secureJsonFields": {"password": True}}

    def _try(self, source):
        """Really logs in to the test's PostgreSQL, with what was pushed."""
        host, _, port = source["url"].rpartition(":")
        settings = source["jsonData"]
        login = {"user": source["user"], "password": source["secureJsonData"]["password"]}
        try:
            psycopg.connect(
                host=host, port=port, dbname=settings["database"], sslmode=settings["sslmode"], **login
            ).close()
        except psycopg.OperationalError:
            return 400, {"status": "ERROR", "message": "failed to connect to server"}
        return 200, {"status": "OK", "message": "Database Connection OK"}

    def _content(self, route, body):
        match route:
            case ("GET", "folders", uid):
                return (200, self.folders[uid]) if uid in self.folders else refusal(404, "folder not found")
            case ("POST", "folders"):
                if body["uid"] in self.folders:
                    return refusal(409, "a folder with the same uid already exists")
                self.folders[body["uid"]] = body
                return 200, body
            case ("POST", "dashboards", "db"):
                uid = body["dashboard"]["uid"]
                if body["folderUid"] not in self.folders:
                    return refusal(400, "folder not found")
                if uid in self.dashboards and not body.get("overwrite"):
                    return refusal(412, "The dashboard has been changed by someone else")
                self.dashboards[uid] = body["dashboard"]
                return 200, {"status": "success", "uid": uid}
        return refusal(404, "Not found")


@contextmanager
def fake_grafana():
    """On loopback, under a path, as behind a proxy."""
    grafana = FakeGrafana()

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
            token = self.headers.get("Authorization", "").removeprefix("Bearer ")
            status, answer = grafana.answer(self.command, self.path, token, body)
            self.send_response(status)
            self.send_header("Content-Type", "text/html" if isinstance(answer, str) else "application/json")
            self.send_header("Location", self.path.replace("/moved/", "/grafana/"))
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_GET = do_POST = do_PUT = respond  # noqa: N815

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        grafana.url = f"http://127.0.0.1:{server.server_port}/grafana"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield grafana
        finally:
            server.shutdown()
