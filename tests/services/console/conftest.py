import pytest

from tests.services.console.plant import PLANT, Person
from tests.support.servers import ADMIN_TOKEN


@pytest.fixture
def api(serve):
    return serve(PLANT)


@pytest.fixture
def admin(api):
    return Person(api.app, ADMIN_TOKEN)
