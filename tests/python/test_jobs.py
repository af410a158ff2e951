"""A ranking for everyone, from Python, from SQLite and from the command."""
import json
import pathlib
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

import biwalk
import biwalk.sqlite
import oracle

USERS = [f"user:{number:04}" for number in range(1200)]
FIELDS = {"measure": "transition", "steps": 3, "direction": "both", "exclude": "linked"}


def purchases():
    items = np.random.default_rng(1).integers(0, 150, (len(USERS), 4))
    return [(user, f"item:{item}", 1, "") for user, own in zip(USERS, items) for item in own]


def test_every_page_keeps_the_promise(new_graph):
    rows = purchases()
    graph = new_graph(rows)
    order = graph.nodes()
    weights = oracle.weight_matrix(rows, order, None, "both")
    truths = np.linalg.matrix_power(weights / weights.sum(axis=1, keepdims=True), 3) * (
        weights == 0
    )
    place = {node: number for number, node in enumerate(order)}
    rankings = graph.iter_top(each_source="user:", k=3, prefix="item:", **FIELDS)
    assert len(rankings) == len(USERS)
    seen = []
    for user, ranking in rankings:
        truth = truths[place[user]]
        found = truth[[place[node] for node in ranking.nodes]]
        assert (
            ranking.converged and (ranking.lower <= found).all() and (found <= ranking.upper).all()
        )
        assert (found >= 0.9 * np.sort(truth)[::-1][:3]).all()
        seen.append(user)
    assert seen == USERS


def test_top_joins_its_pages(new_graph):
    graph = new_graph(purchases() + [("user:last", "item:own", 1, "")])
    fields = {"k": 2, "method": "exact", **FIELDS}
    whole = graph.top(sources=[*USERS, "user:last"], **fields)
    for request in ({"each_source": "user:"}, {"sources": iter([*USERS, "user:last"])}):
        paged = graph.top(limit=400, **request, **fields)
        assert paged.to_pandas().equals(whole.to_pandas())
        assert paged.short == {1200: "no_more"} and len(paged.split()) == 1201
    assert graph.top(each_source="nobody").split() == []


def test_iter_top_gives_back_what_it_was_asked_about(shop):
    fields = {"measure": "transition", "steps": 1, "types": ["bought"]}
    asked = ["ann", "nobody", {"bob": 1, "cat": 1}]
    rankings = shop.iter_top(
        sources=iter(asked), without_each=[["tea"], [], {"tea", "cups"}], unknown="ignore", **fields
    )
    assert [(source, ranking.nodes, ranking.short) for source, ranking in rankings] == [
        ("ann", ["cups"], "no_more"),
        ("nobody", [], "no_more"),
        (asked[2], ["honey", "jam"], "no_more"),
    ]
    assert [(node, one.nodes) for node, one in shop.iter_top(target="jam", **fields)] == [
        ("jam", ["cat"])
    ]
    with pytest.raises(biwalk.UnknownNodeError, match="nobody"):
        shop.iter_top(sources=["ann"] * 100 + ["nobody"])


def test_a_job_does_not_see_later_edits(new_graph):
    graph = new_graph(purchases())
    rankings = graph.iter_top(each_source="user:", k=1)
    next(rankings)
    graph.update([{"do": "remove_node", "node": USERS[-1]}])
    assert [user for user, _ in rankings] == USERS[1:]


def test_sql_and_the_command_take_every_page(new_store):
    store = new_store(purchases())
    fields = {"method": "exact", **FIELDS}
    ranking = store.top(each_source="user:", k=2, **fields)
    expected = list(zip(ranking.source, ranking.nodes))
    db = sqlite3.connect(":memory:")
    biwalk.sqlite.load(db)
    db.execute(f"CREATE VIRTUAL TABLE g USING biwalk('{store.path}')")
    select = "SELECT source, target FROM biwalk_top('g', ?, 2, ?)"
    assert (
        db.execute(select, [None, json.dumps({"each_source": "user:", **fields})]).fetchall()
        == expected
    )
    assert db.execute(select, [json.dumps(USERS), json.dumps(fields)]).fetchall() == expected
    # The lists stay with their sources when others are left out.
    options = json.dumps({"without_each": [[], [], [expected[0][1]]], **fields})
    first = db.execute(select, [json.dumps([None, "nobody", USERS[0]]), options]).fetchone()
    assert first == expected[1]

    program = pathlib.Path(sys.executable).with_name("biwalk")
    command = ["top", str(store.path), "--each-source", "user:", "-k", "2"]
    command += ["--fields", json.dumps(fields)]
    table = subprocess.run([program, *command], capture_output=True, text=True, check=True)
    assert [tuple(line.split("\t")[0:3:2]) for line in table.stdout.splitlines()[1:]] == expected
