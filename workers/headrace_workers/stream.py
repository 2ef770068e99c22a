"""A Redis stream for each station, which holds accepted readings until their results are committed."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

import msgspec
from redis import Redis, RedisError

from headrace.readings.payloads import Reading

# Each entry notes the running total of readings, so the backlog is known from the first entry alone.
_BACKLOG = """
local function backlog(stream)
    local first = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
    if not first then return 0 end
    return redis.call('GET', stream .. ':total') - first[2][2]
end
"""
_APPEND = f"""{_BACKLOG}
for i, stream in ipairs(KEYS) do
    if backlog(stream) >= tonumber(ARGV[1]) then return i end
end
for i, stream in ipairs(KEYS) do
    local count = ARGV[2 * i]
    local before = redis.call('INCRBY', stream .. ':total', count) - count
    redis.call('XADD', stream, '*', 'before', before, 'count', count, 'readings', ARGV[2 * i + 1])
end
return 0
"""
_MEASURE = f"""{_BACKLOG}
local sizes = {{}}
for i, stream in ipairs(KEYS) do sizes[i] = backlog(stream) end
return sizes
"""
_READ = """
local entries, total, after = {}, 0, ARGV[1]
while total < tonumber(ARGV[2]) do
    local entry = redis.call('XRANGE', KEYS[1], '(' .. after, '+', 'COUNT', 1)[1]
    if not entry then break end
    after, total = entry[1], total + entry[2][4]
    entries[#entries + 1] = {after, entry[2][4], entry[2][6]}
end
return entries
"""
_DURABLE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}


class BacklogFullError(Exception):
    """A station has too many readings waiting. Nothing was taken; send again later."""


@dataclass(frozen=True)
class Entry:
    id: str
    count: int
    payload: bytes

    @property
    def accepted_at(self) -> datetime:
        return datetime.fromtimestamp(int(self.id.partition("-")[0]) / 1000, UTC)

    def readings(self) -> list[Reading]:
        return msgspec.msgpack.decode(self.payload, type=list[Reading])


def _key(station: str) -> str:
    return f"headrace:readings:{{{station}}}"


def _run(redis: Redis, script: str, stations: list[str], *arguments: Any) -> Any:
    return redis.register_script(script)([_key(station) for station in stations], arguments)


def append(redis: Redis, by_station: dict[str, list[Reading]], max_backlog: int) -> None:
    """Append to every station's stream, or to none."""
    entries = [part for readings in by_station.values() for part in (len(readings), msgspec.msgpack.encode(readings))]
    if full := _run(redis, _APPEND, list(by_station), max_backlog, *entries):
        raise BacklogFullError(f"The backlog of station '{list(by_station)[full - 1]}' is full.")


def missing_durability(redis: Redis) -> list[str]:
    """The settings that the server lacks to keep what it has accepted. Hosted servers often do not say."""
    try:
        given = cast(dict[str, str], redis.config_get(*_DURABLE_SETTINGS))
    except RedisError:
        return []
    return [f"{name} {value}" for name, value in _DURABLE_SETTINGS.items() if given.get(name, value) != value]


def backlogs(redis: Redis, stations: list[str]) -> dict[str, int]:
    """How many readings wait for each station."""
    return dict(zip(stations, cast(list[int], _run(redis, _MEASURE, stations)), strict=True))


def oldest_wait_s(redis: Redis, station: str) -> float:
    """How long the station's oldest waiting reading has waited; 0 if none waits."""
    oldest = read_after(redis, station, "0-0", 1)
    return (datetime.now(UTC) - oldest[0].accepted_at).total_seconds() if oldest else 0.0


def read_after(redis: Redis, station: str, entry_id: str, enough_readings: int) -> list[Entry]:
    entries = _run(redis, _READ, [station], entry_id, enough_readings)
    return [Entry(id_.decode(), int(count), payload) for id_, count, payload in entries]


def trim(redis: Redis, station: str, committed_id: str) -> None:
    milliseconds, sequence = committed_id.split("-")
    redis.xtrim(_key(station), minid=f"{milliseconds}-{int(sequence) + 1}", approximate=False)
