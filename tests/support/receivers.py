"""A real SMTP server and a real webhook receiver on loopback, which can go down, refuse and hang."""

import email
import email.policy
import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from headrace_services.embedded.servers import free_port

MAIL_PASSWORD = "p@ss/w0rd?#&x"


class MailServer:
    def __init__(self):
        self.port = free_port()
        self.mails = []
        self.recipients = []
        self._controller = None

    def start(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=60, authenticator=self._check, auth_require_tls=False
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def subjects(self):
        return [mail["Subject"] for mail in self.mails]

    def _check(self, server, session, envelope, mechanism, credentials):
        return AuthResult(success=credentials.password == MAIL_PASSWORD.encode(), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("nobody@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@dataclass
class Post:
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class WebReceiver:
    """`answer` gives the status for a post, or None to hang until `stop`."""

    def __init__(self):
        self.port = free_port()
        self.posts = []
        self.taken = []
        self.answer = lambda post: 200
        self._server = None
        self._stopping = threading.Event()

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                post = Post(self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"])))
                status = receiver.answer(post)
                receiver.posts.append(post)
                if status is None:
                    receiver._stopping.wait()
                    return
                if status == 200:
                    receiver.taken.append(post)
                self.send_response(status)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._stopping.clear()
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self._stopping.set()
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
