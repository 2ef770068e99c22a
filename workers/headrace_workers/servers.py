"""This process's connections to the database and to Redis."""

from functools import cache

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from headrace.store.database import Pool, open_pool
from headrace_workers.settings import read_settings

MAX_CONNECTIONS = 20


@cache
def database() -> Pool:
    return open_pool(read_settings().required("database_url"), MAX_CONNECTIONS)


@cache
def redis() -> Redis:
    # One retry replaces a connection that a restart has closed; more would only delay the 503.
    url = read_settings().required("redis_url")
    return Redis.from_url(url, socket_timeout=10, socket_connect_timeout=2, retry=Retry(NoBackoff(), 1))
