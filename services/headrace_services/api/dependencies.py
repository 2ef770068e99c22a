"""What routes ask for: a database connection and the current plant."""

from collections.abc import AsyncIterator, Iterator
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from headrace.errors import suggest
from headrace.plant.model import Asset, Plant, Station
from headrace.store.database import Connection
from headrace.store.plants import current_plant
from headrace_workers import servers


async def _turn(request: Request) -> AsyncIterator[None]:
    """Wait for a connection outside the thread pool, whose threads the holders of connections need to finish."""
    async with request.app.state.connection_turns:
        yield


def _connection(turn: Annotated[None, Depends(_turn)]) -> Iterator[Connection]:
    with servers.database().connection() as connection:
        yield connection


Database = Annotated[Connection, Depends(_connection)]


def _plant(connection: Database) -> Plant:
    return current_plant(connection)


CurrentPlant = Annotated[Plant, Depends(_plant)]


def _asset(asset: str, plant: CurrentPlant) -> Asset:
    if asset not in plant.assets:
        raise HTTPException(404, f"There is no asset '{asset}'. {suggest(asset, plant.assets)}")
    return plant.assets[asset]


def _station(station: str, plant: CurrentPlant) -> Station:
    if station not in plant.stations:
        raise HTTPException(404, f"There is no station '{station}'. {suggest(station, plant.stations)}")
    return plant.stations[station]


# Names may hold a slash, so routes write these as `{asset:path}` and `{station:path}`.
NamedAsset = Annotated[Asset, Depends(_asset)]
NamedStation = Annotated[Station, Depends(_station)]
