"""An asyncua server. As a program it serves 1.5 at ns=2;s=FT, given a folder and a port."""

import logging
import sys
from pathlib import Path
from threading import Event

from asyncua import Server, ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

from headrace_services.embedded.servers import free_port
from tests.workers.connectors.background import InBackground

NAMESPACE = "urn:example:plant"
PASSWORD = "penstock"


class OpcuaServer(InBackground):
    """With `guarded` set, it lets in only the user `reader` and the holder of user.der."""

    def __init__(self, folder, port=None):
        self.folder, self.guarded = folder, False
        self.url = f"opc.tcp://127.0.0.1:{port or free_port()}"
        self._nodes = {}

    def get_user(self, iserver, username=None, password=None, certificate=None):
        known = (username, password) == ("reader", PASSWORD) or certificate == (self.folder / "user.der").read_bytes()
        return User(UserRole.User) if known or not self.guarded else None

    async def start(self):
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        for name in ("server", "client", "user"):
            key, certificate = self.folder / f"{name}.pem", self.folder / f"{name}.der"
            await setup_self_signed_certificate(key, certificate, f"urn:example:{name}", "localhost", uses, {})
        self._server = server = Server(user_manager=self)
        await server.init()
        server.set_endpoint(self.url)
        await server.set_application_uri("urn:example:server")
        await server.load_certificate(self.folder / "server.der")
        await server.load_private_key(self.folder / "server.pem")
        await server.register_namespace(NAMESPACE)
        await server.start()

    async def stop(self):
        await self._server.stop()

    def write(self, name, value, time=None, status="Good"):
        """Adds the node `ns=2;s=NAME` if it is new."""
        self.call(self._write(name, value, time, status))

    async def _write(self, name, value, time, status):
        if name not in self._nodes:
            self._nodes[name] = await self._server.nodes.objects.add_variable(f"ns=2;s={name}", f"2:{name}", value)
        data = ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=time)
        await self._server.write_attribute_value(self._nodes[name].nodeid, data)


if __name__ == "__main__":
    logging.disable()
    with OpcuaServer(Path(sys.argv[1]), int(sys.argv[2])) as server:
        server.write("FT", 1.5)
        Event().wait()
