"""The graph is the table, whatever is done to its rows."""
import concurrent.futures
import contextlib
import json
import sqlite3
import unittest

from following import COLUMNS, FLAGS, FollowingTest
from local import BIWALK, Client, eventually

PARTITIONED = """
    DROP TABLE orders;
    CREATE TABLE orders (id int, s text, t text, w float8, k text) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF orders FOR VALUES FROM (0) TO (100);
    CREATE TABLE high (k text, gone int, w float8, t text, s text, id int);
    ALTER TABLE high DROP gone;
    ALTER TABLE orders ATTACH PARTITION high FOR VALUES FROM (100) TO (200);
    ALTER TABLE low REPLICA IDENTITY FULL;
    ALTER TABLE high REPLICA IDENTITY FULL;
    INSERT INTO orders SELECT n, n % 7, n % 11, n / 10.0 FROM generate_series(1, 199) n"""


class RowsTest(FollowingTest):
    def test_compacting_a_running_follower_erases_a_deleted_name(self):
        self.insert(("a secret", "b", 1), ("b", "c", 1))
        follower = self.follow()
        self.catch_up(follower)
        self.sql("DELETE FROM orders WHERE t = 'b'")
        self.catch_up(follower)
        follower.call("compact")
        files = [file for file in follower.store.rglob("*") if file.is_file()]
        self.assertEqual([file for file in files if b"secret" in file.read_bytes()], [])
        self.insert(("c", "d", 1))
        self.assert_follows(follower)
        self.assertEqual(self.copies(follower), 1)

    def test_every_kind_of_change_is_followed_without_a_new_copy(self):
        self.insert(("a", "b", 0.1), ("a", "b", 0.2), ("b", "a", 1e15), ("c", "c", 1))
        followers = self.follow(), self.follow(*FLAGS, "--undirected")
        for statement in [
            "SELECT",
            "INSERT INTO orders (s, t, w) VALUES ('a', 'b', 0.7), ('d', NULL, 1), ('e', 'f', 0)",
            "UPDATE orders SET w = w * 3",
            "UPDATE orders SET id = id + 100, note = 'x'",
            "UPDATE orders SET t = 'a' WHERE t IS NULL",
            "UPDATE orders SET s = t, t = s, k = 'turned' WHERE w < 1",
            "UPDATE orders SET s = NULL WHERE s = 'c'",
            "BEGIN; DELETE FROM orders; ROLLBACK",
            "BEGIN; TRUNCATE orders; ROLLBACK",
            "BEGIN; UPDATE orders SET w = w + 1; SAVEPOINT p; TRUNCATE orders; ROLLBACK TO p; END",
            "INSERT INTO orders VALUES (101, 'g', 'h', 1) ON CONFLICT (id) DO UPDATE SET t = 'i'",
            "DELETE FROM orders WHERE w > 100",
            "ALTER TABLE orders ADD extra int DEFAULT 7, DROP note; UPDATE orders SET w = w / 7",
            "VACUUM FULL orders",
            "INSERT INTO orders (s, t, w) VALUES ('x', 'y', 1); TRUNCATE orders; "
            "INSERT INTO orders (s, t, w) VALUES ('y', 'z', 0.1), ('y', 'z', 0.2), ('y', 'a', 1)",
            "DELETE FROM orders WHERE w = 0.1",
            "DELETE FROM orders",
        ]:
            with self.subTest(statement):
                self.sql(statement)
                for follower in followers:
                    self.assert_follows(follower)
                    self.assertEqual(self.copies(follower), 1)

    def test_a_transaction_too_large_to_hold_appears_at_once(self):
        self.insert(("a", "b", 1))
        follower = self.follow()
        self.catch_up(follower)
        self.sql(
            "DELETE FROM orders; INSERT INTO orders (s, t, w) SELECT repeat('s', 900) || n % 50, "
            "repeat('t', 900) || n % 51, n / 10.0 FROM generate_series(1, 20000) n; "
            "DELETE FROM orders WHERE id % 5 = 0"
        )
        eventually(lambda: follower.call("info")["edges"] != 1)
        first_seen = follower.call("neighbors", node="s" * 900 + "1")["edges"]
        self.assert_follows(follower)
        self.assertEqual(follower.call("neighbors", node="s" * 900 + "1")["edges"], first_seen)
        self.assertEqual(self.copies(follower), 1)

    def test_a_name_is_the_same_when_copied_and_when_deleted(self):
        names = ["tab\t", "line\r\n", "\\N", "back\\", "\\.", "é😀", "'\"", " pad ", "\b\f\v\x01"]
        names.append(
            self.sql.value("SELECT string_agg(md5(n::text), '') FROM generate_series(1, 99) n")
        )
        self.insert(*[(name, name + "!", 1) for name in names])
        follower = self.follow()
        self.assert_follows(follower)
        # The long name is stored out of line, and the log does not repeat it.
        for statement in "UPDATE orders SET w = 2", "DELETE FROM orders":
            self.sql(statement)
            self.assert_follows(follower)
        self.assertEqual(self.copies(follower), 1)

    def test_names_are_quoted_and_columns_have_any_type(self):
        table = '"My Shop"."x""; DROP TABLE orders; --\'\\"'
        self.sql(
            f'CREATE SCHEMA "My Shop"; CREATE TABLE {table} '
            '("User" int, "to" char(5), "a""b" numeric, "it\'s" date, PRIMARY KEY '
            '("User", "to", "a""b", "it\'s"));'
            f"INSERT INTO {table} VALUES (1, '1', 2.50, '2020-02-01'), (2, 'a', 1e3, '2020-02-03');"
            f"ALTER DATABASE {self.database} SET DateStyle = German"
        )
        follower = self.follow(
            *("--table", "My Shop.x\"; DROP TABLE orders; --'\\", "--source", "User"),
            *("--target", "to", "--weight", 'a"b', "--type", "it's"),
            *("--source-prefix", "user:", "--target-prefix", "item:"),
        )
        rows = f"""SELECT 'user:' || "User", 'item:' || "to", "it's"::text, "a""b" FROM {table}"""
        self.assert_follows(follower, rows)
        self.sql(f'UPDATE {table} SET "User" = 3 WHERE "User" = 1')
        self.assert_follows(follower, rows)
        self.assertEqual(self.copies(follower), 1)

    def test_a_character_that_unicode_lacks_costs_only_its_own_row(self):
        # The tables of iconv give the last character of the second name as a wave dash.
        for encoding, name, lacking in ("WIN1252", "é€", "9d"), ("EUC_JP", "日本～", "a9a1"):
            self.create_database(encoding)
            odd = f"convert_from(decode('{lacking}', 'hex'), '{encoding}')"
            self.sql(f'ALTER TABLE orders RENAME s TO "{name}"')
            self.sql(f'CREATE PUBLICATION "{name}" FOR TABLE orders')
            insert = (
                f'INSERT INTO orders ("{name}", t, w, note) '
                f"VALUES ('{name}', 'b', 1, {odd}), ('a' || {odd}, 'b', 1, 'left out')"
            )
            self.sql(insert)
            follower = self.follow("--table", "orders", "--source", name, *COLUMNS[2:])
            rows = f"""SELECT "{name}", t, ''::text, w FROM orders WHERE note <> 'left out'"""
            for rejected, statement in (
                (1, "SELECT"),
                (2, insert),
                (1, "DELETE FROM orders WHERE id < 3"),
            ):
                self.sql(statement)
                self.assert_follows(follower, rows)
                self.assertEqual(follower.metric("biwalk_follow_rejected_rows"), rejected)
            self.assertEqual(self.copies(follower), 1)

    def test_without_a_weight_rows_are_counted(self):
        self.insert(("a", "b", 5), ("a", "b", None))
        follower = self.follow("--table", "orders", *COLUMNS[:4], "--as-type", "bought")
        self.assert_follows(follower, "SELECT s, t, 'bought'::text, 1 FROM orders")

    def test_rows_that_cannot_be_edges_are_counted(self):
        bad = [("a", "b", w) for w in (-1, "NaN", "Infinity", None, 1e-320, 1e300)] + [("", "b", 1)]
        self.insert(*bad, ("a", "b", 1))
        follower = self.follow()

        def check(count):
            self.assert_follows(follower)
            self.assertEqual(follower.metric("biwalk_follow_rejected_rows"), count)

        check(7)
        self.assertRegex(follower.log.read_text(), "from 'a' to 'b' is left out: the weight -1")
        self.insert(*bad, ("b", "c", 1))
        check(14)
        follower.stop()
        self.sql("UPDATE orders SET w = 4 WHERE w = -1")
        follower.start()
        check(12)
        self.sql("TRUNCATE orders")
        check(0)

    def test_partitions(self):
        self.sql(PARTITIONED)
        follower = self.follow()
        new = "CREATE TABLE {0} (LIKE orders); ALTER TABLE {0} REPLICA IDENTITY FULL; "
        attach = "ALTER TABLE orders ATTACH PARTITION {0} FOR VALUES FROM ({1}) TO ({1} + 100)"
        for copies, statement in [
            (1, "SELECT"),
            (1, "UPDATE orders SET id = 199 - id, w = w + 1 WHERE id % 3 = 0"),
            (1, "DELETE FROM high WHERE id % 2 = 0"),
            (1, (new + attach).format("empty", 200)),
            (1, "INSERT INTO orders VALUES (200, 'new', 'row', 1)"),
            (
                2,
                (new + "INSERT INTO {0} VALUES (300, 'x', 'y', 1); " + attach).format(
                    "filled", 300
                ),
            ),
            (3, "TRUNCATE low"),
            (4, "ALTER TABLE orders DETACH PARTITION filled"),
            (5, "DROP TABLE empty"),
            (5, "TRUNCATE orders"),
        ]:
            with self.subTest(statement):
                self.sql(statement)
                self.assert_follows(follower)
                self.assertEqual(self.copies(follower), copies)

    def test_rows_of_partitions_that_the_log_never_had(self):
        self.sql(PARTITIONED)
        follower = self.follow()
        unlogged = "ALTER TABLE {0} SET UNLOGGED; {1}; ALTER TABLE {0} SET LOGGED"
        for statements in [
            [
                "CREATE TABLE twin AS SELECT 200 AS id, s, t, w, k FROM low",
                "ALTER TABLE twin REPLICA IDENTITY FULL",
                "ALTER TABLE orders ATTACH PARTITION twin FOR VALUES FROM (200) TO (300)",
                "DELETE FROM twin",
                "VACUUM FULL twin",
            ],
            [unlogged.format("low", "UPDATE low SET w = w + 1")],
            [unlogged.format("high", "DELETE FROM high")],
            ["TRUNCATE orders", unlogged.format("low", "INSERT INTO low VALUES (1, 'a', 'b', 1)")],
        ]:
            with self.subTest(statements):
                self.catch_up(follower)
                follower.stop()
                for statement in statements:
                    self.sql(statement)
                follower.start()
                self.assert_follows(follower)

    def test_a_backlog_with_a_new_partition_needs_no_copy(self):
        self.sql(PARTITIONED)
        follower = self.follow()
        self.catch_up(follower)
        follower.stop()
        self.sql("DELETE FROM low WHERE id % 2 = 0")
        self.sql("CREATE TABLE next PARTITION OF orders FOR VALUES FROM (200) TO (300)")
        self.sql("ALTER TABLE next REPLICA IDENTITY FULL; UPDATE high SET w = w + 1")
        follower.start()
        for statement in "SELECT", "UPDATE orders SET id = 200 WHERE id = 1", "DELETE FROM next":
            self.sql(statement)
            self.assert_follows(follower)
        self.assertEqual(self.copies(follower), 0)


class PositionTest(FollowingTest):
    def test_a_write_is_read_at_once(self):
        follower = self.follow()
        self.catch_up(follower)
        for count in range(1, 41):
            self.sql("SET synchronous_commit = " + ("on" if count % 2 else "off"))
            self.insert(("a", "b", 1))
            position = self.sql.value("SELECT pg_current_wal_insert_lsn()")
            reply = follower.call("neighbors", node="a", wait_for=position)
            self.assertEqual(reply["edges"][0]["weight"], count)
            self.assertTrue(self.sql.value("SELECT %s::pg_lsn >= %s", reply["position"], position))

    def test_the_position_and_the_slot_move_while_the_table_is_idle(self):
        follower = self.follow()
        self.catch_up(follower)
        self.sql("CREATE TABLE other AS SELECT generate_series(1, 1000)")
        position = self.sql.position()
        self.assertEqual(follower.call("info", wait_for=position)["table"], "public.orders")
        passed = "SELECT confirmed_flush_lsn >= %s FROM pg_replication_slots"
        eventually(lambda: self.sql.value(passed, position))
        reply = self.biwalk("info", follower.store, "--wait-for", position, "--json")
        self.assertIn("position", json.loads(reply.stdout))

    def test_sqlite_waits_too_and_cannot_edit(self):
        follower = self.follow()
        self.catch_up(follower)
        db = self.enterContext(contextlib.closing(sqlite3.connect(":memory:")))
        db.enable_load_extension(True)
        db.load_extension(BIWALK + ".so")
        db.execute(f"CREATE VIRTUAL TABLE g USING biwalk('{follower.store}')")
        for node, query in {
            "a": "SELECT count(*) = 2 FROM biwalk_top('g', 'a', 5, ?)",
            "b": "SELECT biwalk_score('g', 'b', 'z', ?) > 0",
            "c": "SELECT biwalk_call('g', json_set(?, '$.op', 'info')) ->> 'edges' = 3",
        }.items():
            with self.assertRaisesRegex(sqlite3.OperationalError, "busy"):
                db.execute(query, ['{"wait_for": "FF/0", "timeout_ms": 1}'])
            # Nothing flushes this commit for a while, so the query cannot be just lucky.
            self.sql("SET synchronous_commit = off")
            self.insert((node, "z", 1))
            wait = {"wait_for": self.sql.value("SELECT pg_current_wal_insert_lsn()")}
            self.assertEqual(db.execute(query, [json.dumps(wait)]).fetchall(), [(1,)], query)
        with self.assertRaisesRegex(sqlite3.Error, "public.orders"):
            db.execute("INSERT INTO g (source, target) VALUES ('x', 'y')")

    def test_a_request_that_waits_holds_no_worker_and_ends_as_busy(self):
        self.insert(("a", "b", 1))
        follower = self.follow(*FLAGS, "--threads", "1", "--max-timeout-ms", "9000000")
        self.catch_up(follower)
        with self.assertRaisesRegex(RuntimeError, "503 .*busy.*not yet up to FF/0"):
            follower.call("top", wait_for="FF/0", timeout_ms=20)
        with self.assertRaisesRegex(RuntimeError, "400 .*pg_current_wal_lsn"):
            follower.call("top", wait_for="soon")
        with concurrent.futures.ThreadPoolExecutor() as pool, Client(follower.port) as client:
            waiting = pool.submit(client.call, "top", wait_for="FF/0", timeout_ms=9e6)
            eventually(lambda: follower.metric("biwalk_follow_waiting") == 1)
            self.assertEqual(follower.call("top", k=1)["results"][0]["target"], "b")
            self.assertEqual(follower.stop(), 0)
            self.assertIn("busy", str(waiting.exception()))

    def test_nothing_is_ready_or_answered_before_the_first_copy(self):
        writer = self.session()
        writer("BEGIN; INSERT INTO orders (s, t, w) VALUES ('a', 'b', 1)")  # holds up the slot
        follower = self.follow()
        self.assertFalse(follower.is_ready())
        with self.assertRaisesRegex(RuntimeError, "503 .*has not been copied yet"):
            follower.call("top")
        follower.stop()
        self.biwalk("unfollow", follower.store, "--postgres", self.conninfo(), check=True)
        self.assertEqual(self.sql("SELECT FROM pg_replication_slots"), [])
        for words in ["export"], ["backup", self.postgres.folder / "backup"]:
            result = self.biwalk(words[0], follower.store, *words[1:])
            self.assertIn("has not been copied yet", result.stderr)
        follower.start()
        writer("COMMIT")
        eventually(follower.is_ready)
        self.assert_follows(follower)


if __name__ == "__main__":
    unittest.main()
