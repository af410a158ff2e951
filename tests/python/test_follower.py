"""A store that the wheel's own command keeps equal to a PostgreSQL table."""
import pathlib
import sys

import pytest

import biwalk

QUERIES = [
    lambda graph, node, **wait: graph.top(node, **wait),
    lambda graph, node, **wait: graph.neighbors(node, **wait),
    lambda graph, node, **wait: graph.nodes(node, **wait),
    lambda graph, node, **wait: graph.info(**wait),
]


def test_queries_wait_for_a_position(monkeypatch):
    monkeypatch.setenv("BIWALK", str(pathlib.Path(sys.executable).with_name("biwalk")))
    monkeypatch.syspath_prepend(pathlib.Path(__file__).parents[2] / "tools" / "postgres")
    from local import Follower, Postgres, eventually

    flags = "--table follows --source fan --target star".split()
    with Postgres(fsync="off", synchronous_commit="off") as postgres, postgres.session() as sql:
        sql("CREATE TABLE follows (fan text, star text, PRIMARY KEY (fan, star))")
        with Follower(postgres, "follows", postgres.conninfo(), *flags) as follower:
            eventually(follower.is_ready)
            with biwalk.open(follower.store) as store:
                for node, query in zip("abcd", QUERIES):
                    sql("INSERT INTO follows VALUES (%s, 'z')", node)
                    position = sql.value("SELECT pg_current_wal_insert_lsn()")
                    reply = query(store, node, wait_for=position)
                    assert sql.value("SELECT %s::pg_lsn >= %s", reply.position, position)
                    with pytest.raises(biwalk.BusyError, match="not yet up to FF/0"):
                        query(store, node, wait_for="FF/0", timeout_ms=1)
                assert store.nodes() == list("abcdz")
                with pytest.raises(ValueError, match="public.follows"):
                    store.import_edges([("x", "y")])


@pytest.mark.parametrize("query", QUERIES)
def test_other_graphs_have_no_position(shop, query):
    with pytest.raises(ValueError, match="follows a table"):
        query(shop, "ann", wait_for="0/1")
