"""JSON webhooks, signed as the Standard Webhooks specification has it."""

import asyncio
import base64
import binascii
import hmac
import json
import time
from typing import Any

import httpx

from headrace.errors import InputError
from headrace_workers.notifications.failure import DeliveryError

TIMEOUT_S = 10


def post_webhook(url: str, secret: str, document: dict[str, Any]) -> None:
    body, timestamp = json.dumps(document), str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Headrace",
        "Webhook-Id": document["id"],
        "Webhook-Timestamp": timestamp,
        "Webhook-Signature": signature(secret, document["id"], timestamp, body),
    }
    try:
        status = asyncio.run(_post(url, headers, body))
    except TimeoutError:
        raise DeliveryError(f"The receiver did not answer in {TIMEOUT_S} s.") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise InputError("The webhook's address is not a usable http:// or https:// URL.") from None
    except httpx.HTTPError as error:
        raise DeliveryError(f"Could not reach the receiver: {str(error) or type(error).__name__}") from None
    if not httpx.codes.is_success(status):
        raise DeliveryError(f"The receiver answered HTTP {status}.")


async def _post(url: str, headers: dict[str, str], body: str) -> int:
    # httpx's own timeouts are for each read, so a receiver that trickles its answer would never reach them.
    async with (
        httpx.AsyncClient(timeout=None) as client,
        asyncio.timeout(TIMEOUT_S),
        client.stream("POST", url, headers=headers, content=body) as answer,
    ):
        return answer.status_code


def signature(secret: str, event_id: str, timestamp: str, body: str) -> str:
    digest = hmac.digest(_key(secret), f"{event_id}.{timestamp}.{body}".encode(), "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _key(secret: str) -> bytes:
    if not secret:
        raise InputError("The webhook's secret is empty.")
    if not secret.startswith("whsec_"):
        return secret.encode()
    try:
        return base64.b64decode(secret.removeprefix("whsec_") + "==")
    except binascii.Error:
        raise InputError("A webhook secret that begins with whsec_ must go on in Base64.") from None
