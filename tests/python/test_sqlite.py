"""The SQLite extension that the package carries."""
import ctypes
import sqlite3

import pytest

import biwalk


@pytest.fixture
def connection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    opened = sqlite3.connect(":memory:", isolation_level=None)
    biwalk.sqlite.load(opened)
    yield opened
    opened.close()


def test_sql_and_python_see_each_others_writes(connection):
    with biwalk.open("g.biwalk", create=True) as store:
        connection.execute("CREATE VIRTUAL TABLE g USING biwalk('g.biwalk')")
        store.import_edges([("a", "b")])
        connection.execute("INSERT INTO g(source, target) VALUES ('b', 'c')")
        ranked = connection.execute("SELECT target, value FROM biwalk_top('g', 'a', 5)").fetchall()
        assert ranked == list(store.top("a", 5)) and len(ranked) == 3
    with pytest.raises(sqlite3.OperationalError, match="not authorized"):
        connection.execute("SELECT load_extension('anything')")


def test_a_python_without_extensions_is_told_so():
    class Plain:
        execute = None

    with pytest.raises(biwalk.Error, match="built without extensions"):
        biwalk.sqlite.load(Plain())


def test_the_libraries_stay_private(connection):
    everyones = ctypes.CDLL(None)
    assert hasattr(everyones, "sqlite3_sqliteentry_init")
    assert not hasattr(everyones, "rocksdb_open") and not hasattr(everyones, "snappy_compress")
