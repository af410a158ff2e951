import itertools

import pytest

import biwalk


@pytest.fixture
def new_store(tmp_path):
    numbers = itertools.count()
    stores = []

    def make(rows=(), directed=True):
        store = biwalk.open(tmp_path / f"{next(numbers)}.biwalk", create=True, directed=directed)
        stores.append(store)
        if rows:
            store.import_edges(rows)
        return store

    yield make
    for store in stores:
        store.close()


@pytest.fixture(params=["memory", "store"])
def new_graph(request, new_store):
    """A test that takes this runs on both kinds of graph."""
    return biwalk.Graph if request.param == "memory" else new_store


@pytest.fixture
def shop(new_graph):
    orders = {"ann": {"tea": 1, "cups": 1}, "bob": {"tea": 1, "honey": 3}}
    orders["cat"] = {"cups": 1, "jam": 1}
    rows = [(buyer, *item, "bought") for buyer in orders for item in orders[buyer].items()]
    return new_graph(rows + [("ann", "cat", 1, "knows")])
