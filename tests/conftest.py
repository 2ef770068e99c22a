import pytest

pytest_plugins = ["tests.support.servers"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "postgres_url" in item.fixturenames:
            item.add_marker("database")
