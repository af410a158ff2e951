"""Writing: a graph in memory is held to a store, whose rules have tests of their own."""
import os
import pickle
import random
import re

import pandas as pd
import pytest
import scipy.sparse

import biwalk
import oracle


def random_edit(rng):
    action = rng.choice(["add"] * 4 + ["set", "set", "remove", "remove", "add_node", "remove_node"])
    action = "subtract" if rng.random() < 0.3 else action
    if action.endswith("node"):
        return {"do": action, "node": f"n{rng.randrange(12)}"}
    edit = {"do": action, "source": f"n{rng.randrange(9)}", "target": f"n{rng.randrange(9)}"}
    if action != "remove":
        edit["weight"] = rng.choice([0, 1, 2.5])
    return {**edit, "type": rng.choice(["", "a"])}


def outcome(graph, edits, prune):
    try:
        return graph.update(iter(edits), prune=prune)
    except biwalk.BadRequestError as error:
        return re.sub(r"from .*, which", "", str(error))


@pytest.mark.parametrize("directed", [True, False])
def test_edits_in_memory_match_a_stores(new_store, directed):
    rng = random.Random(directed)
    graph, store = biwalk.Graph(directed=directed), new_store(directed=directed)
    for _ in range(150):
        edits = [random_edit(rng) for _ in range(rng.randrange(10))]
        prune = rng.random() < 0.5
        assert outcome(graph, edits, prune) == outcome(store, edits, prune)
        assert oracle.edges_of(graph) == oracle.edges_of(store)
        assert sorted(graph) == list(store)
        assert graph.vector().to_dict() == pytest.approx(store.vector().to_dict(), abs=2e-6)
    assert graph.info().edges_by_type == store.info().edges_by_type
    copy = pickle.loads(pickle.dumps(graph))
    assert (oracle.edges_of(copy), copy.version) == (oracle.edges_of(graph), graph.version)


def test_nodes_that_edits_add_come_last():
    graph = biwalk.Graph([(0, 1), (1, 2)])
    with graph.batch() as batch:
        batch.remove("never", "made")
        batch.add((1, 2), 0)
        batch.remove_node(1)
        batch.add(frozenset(), 1.0)
    assert graph.nodes() == [0, 2, (1, 2), frozenset(), 1]
    assert oracle.edges_of(graph) == {((1, 2), 0, ""): 1, (frozenset(), 1, ""): 1}
    for bad in (float("nan"), pd.NA, []):
        with pytest.raises(ValueError, match=r"edits\[0\]: .* cannot be a node"):
            graph.update([{"do": "add_node", "node": bad}])
    with pytest.raises(ValueError, match="add up to more"):
        graph.update([{"do": "add", "source": 0, "target": 2, "weight": 1e308}] * 2)
    assert graph.update({"do": "remove_node", "node": node} for node in graph).nodes == 0


def test_a_batch_is_all_or_nothing_and_leaves_snapshots_alone(shop):
    before, version, edges = shop.snapshot(), shop.version, oracle.edges_of(shop)
    with pytest.raises(RuntimeError), shop.batch() as batch:
        batch.remove_node("ann")
        raise RuntimeError
    with pytest.raises(biwalk.ConflictError), shop.batch(if_version=version + 1) as batch:
        batch.remove_node("ann")
    good = {"do": "remove_node", "node": "ann"}
    add = {"do": "add", "source": "a", "target": "b"}
    for bad in [{"weight": -1}, {"weight": float("nan")}, {"target": None}, {"do": "ad"}, {"x": 1}]:
        with pytest.raises(ValueError, match=re.escape("edits[1]")):
            shop.update([good, {**add, **bad}])
    with pytest.raises(ValueError, match=re.escape("edits[0]")):
        shop.update([{**add, "do": b"remove"}])
    assert (shop.version, oracle.edges_of(shop)) == (version, edges)

    with shop.batch(if_version=version) as batch:
        batch.add("dan", "tea", 2, "bought")
        batch.set("bob", "honey", 5, "bought")
        batch.remove("ann", "cat", "knows")
        batch.remove("ann", "cat", "knows")
        batch.add_node("eve")
    assert batch.reply == {"version": version + 1, "nodes": 9, "edges": 7, "not_found": 1}
    assert oracle.edges_of(shop)["bob", "honey", "bought"] == 5
    assert oracle.edges_of(before) == edges
    with pytest.raises(ValueError, match="with"):
        batch.add_node("late")


def test_subtracting_undoes_adding(shop):
    nodes, edges = list(shop), oracle.edges_of(shop)
    with shop.batch() as batch:
        for weight in (0.1, 0.2, 0.7):
            batch.add("new", "tea", weight)
    with pytest.raises(ValueError, match=r"edits\[0\]: cannot subtract 1.5 .* weighs 1"):
        shop.update([{"do": "subtract", "source": "new", "target": "tea", "weight": 1.5}])
    with shop.batch(prune=True) as batch:
        for weight in (0.7, 0.1, 0.2, 5):
            batch.subtract("new", "tea", weight)
    assert (list(shop), oracle.edges_of(shop), batch.reply.not_found) == (nodes, edges, 1)


def test_replacing_and_compacting(new_store, tmp_path):
    store = new_store([("a secret", "b")])
    before = store.snapshot()
    assert store.import_edges([("b", "c")], replace=True).version == before.version + 1
    assert list(store) == ["b", "c"]
    (tmp_path / "new.csv").write_text("source,target\nx,y\n")
    store.import_files(tmp_path / "new.csv", replace=True)
    assert store.compact().bytes == sum(file.stat().st_size for file in store.path.iterdir())
    assert not any(b"secret" in file.read_bytes() for file in store.path.iterdir())
    assert (list(store), list(before)) == (["x", "y"], ["a secret", "b"])
    with pytest.raises(ValueError, match="for a store"):
        biwalk.Graph().call({"op": "compact"})


def test_opening_and_creating(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.biwalk")
    with pytest.raises(biwalk.Error):
        biwalk.open(path)
    for mistake in [{"create": "r"}, {"directed": "no"}, {"max_bytes": -1}]:
        with pytest.raises(ValueError, match=next(iter(mistake))):
            biwalk.open(path, **{"create": True, **mistake})
    assert not path.exists()
    with biwalk.open(path, create=True, directed=False) as store:
        store.import_edges([(1, "2")])
        assert store.top(2, exclude="self").nodes == ["1"] and 1 in store
        assert store.backup(tmp_path / "copy") == store.version
        with pytest.raises(ValueError, match="snapshot"):
            store.snapshot().update([])
    with pytest.raises(ValueError, match="is undirected"):
        biwalk.open(path, create=True, directed=True)
    with biwalk.open(str(tmp_path / "copy"), read_only=True) as copy:
        assert list(copy) == ["1", "2"]
        for write in (copy.update, copy.import_edges, copy.import_files):
            with pytest.raises(ValueError, match="read-only"):
                write([])


def test_importing_files(tmp_path):
    file = tmp_path / "orders.csv"
    file.write_text("buyer;item;count\nann;tea;2\nbob;tea;1\n")
    options = {"source": "buyer", "target": 2, "weight": "count", "delimiter": "semicolon"}
    summary = biwalk.import_files(tmp_path / "g", file, directed=False, **options)
    assert (summary.created, summary.directed, summary.files[0].rows) == (True, False, 2)
    with biwalk.open(tmp_path / "g") as store:
        store.import_files([file, str(file)], as_type="again", **options)
        assert list(store.neighbors("ann")) == [("ann", "tea", 2, ""), ("ann", "tea", 4, "again")]
        with pytest.raises(ValueError, match="did you mean 'delimiter'"):
            store.import_files(file, delimeter=",")
        with file.open() as opened:
            for no_path in (opened, pd.DataFrame({str(file): [1]})):
                with pytest.raises(ValueError, match="import_edges"):
                    store.import_files(no_path)


def test_importing_a_table(new_store):
    store = new_store()
    table = pd.DataFrame({"user": [1, 2], "film": [1, 1], "stars": [5, 3]})
    prefixes = {"source_prefix": "u", "target_prefix": "f"}
    store.import_edges(table, weight="stars", as_type="rated", **prefixes)
    store.import_edges([("u1", "u2"), ("u1", "u1")], directed=False)
    edges = {("u1", "f1", "rated"): 5, ("u2", "f1", "rated"): 3}
    edges |= {("u1", "u2", ""): 1, ("u2", "u1", ""): 1, ("u1", "u1", ""): 1}
    assert oracle.edges_of(store) == edges
    for bad in ["", 1.5, (1, 2), "x" * 5000, True]:
        with pytest.raises(ValueError, match="row 1"):
            store.import_edges([("new", "b"), ("b", bad)])
    assert oracle.edges_of(store) == edges and "new" not in store


def test_an_undirected_store_takes_each_edge_once(new_store):
    store = new_store(directed=False)
    store.import_edges(scipy.sparse.csr_matrix([[1, 2], [2, 0]]), nodes=["a", "b"])
    assert oracle.edges_of(store) == {("a", "a", ""): 1, ("a", "b", ""): 2, ("b", "a", ""): 2}
    with pytest.raises(ValueError, match="directed=False"):
        store.import_edges([("a", "b")], directed=True)
