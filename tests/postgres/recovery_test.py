"""Kills, crashes, lost slots and altered tables."""
import concurrent.futures
import contextlib
import random
import shutil
import signal
import subprocess
import threading
import unittest

import psycopg2
from following import FLAGS, FollowingTest
from local import Client, eventually

ACCOUNTS = "INSERT INTO orders (s, t, w) SELECT 'bank', n, 1e6 FROM generate_series(1, 4) n"


class RaceTest(FollowingTest):
    def write(self, seed, done):
        """Returns the number of transactions."""
        draw = random.Random(seed)
        count = 0
        while not done.is_set():
            try:
                with self.postgres.session(self.database) as sql:
                    # A crash loses such commits, which no follower may then have.
                    sql("SET deadlock_timeout = 10; SET synchronous_commit = %s", seed % 2)
                    while not done.wait(0.002):
                        sql("BEGIN")
                        for _ in range(draw.randint(1, 4)):
                            self.change(sql, draw)
                        sql("COMMIT" if draw.random() < 0.9 else "ROLLBACK")
                        count += 1
            except psycopg2.DatabaseError as error:
                if error.pgcode and error.pgcode[:2] not in ("40", "57"):  # deadlock, shutdown
                    raise
                done.wait(0.02)
        return count

    def change(self, sql, draw):
        row = [draw.randrange(30), draw.randrange(30), draw.random(), draw.choice([None, "x"])]
        some = f"s <> 'bank' AND id %% 97 = {draw.randrange(97)}"
        kind = draw.randrange(10)
        if kind < 6:
            sql("INSERT INTO orders (s, t, w, k) VALUES (%s, %s, %s, %s)", *row)
        elif kind == 6:
            sql(f"UPDATE orders SET t = %s, w = w + %s WHERE {some}", *row[1:3])
        elif kind == 7:
            sql(f"DELETE FROM orders WHERE {some} AND w > %s", row[2])
        else:
            for account, amount in zip(sorted(draw.sample(range(1, 5), 2)), (-row[0], row[0])):
                sql("UPDATE orders SET w = w + %s WHERE id = %s", amount, account)

    def watch(self, follower, changes):
        """Money moves between the bank's edges, and only part of a transaction changes its sum."""
        self.catch_up(follower)
        goal = follower.metric("biwalk_follow_changes_total") + changes

        def has_followed_enough():
            edges = follower.call("neighbors", node="bank")["edges"]
            self.assertEqual(sum(edge["weight"] for edge in edges), 4e6)
            return follower.metric("biwalk_follow_changes_total") >= goal

        eventually(has_followed_enough)

    def test_two_followers_equal_the_table_after_racing_writers_kills_and_crashes(self):
        self.sql(ACCOUNTS)
        draw = random.Random(17)
        done = threading.Event()
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            try:
                writers = [pool.submit(self.write, seed, done) for seed in range(4)]
                followers = self.follow(), self.follow(*FLAGS, "--undirected")
                for follower in followers:
                    self.watch(follower, 100)
                for fault in ["kill", "kill", "crash", "kill", "cut"] * 3:
                    if fault == "kill":
                        victim = draw.choice(followers)
                        victim.stop(signal.SIGKILL)
                        victim.start()
                    elif fault == "crash":
                        self.restart_server(signal.SIGQUIT)
                    else:
                        self.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_replication")
                    for follower in followers:
                        self.watch(follower, draw.randrange(200))
            finally:
                done.set()
        self.assertGreater(min(writer.result() for writer in writers), 10)
        self.insert(("last", "row", 1))
        for follower in followers:
            self.assert_follows(follower)
            self.assertEqual(follower.log.read_text().count("copied"), 1, follower.log.read_text())
            self.assertEqual(self.biwalk("check", follower.store).returncode, 0)

    def test_kills_during_a_copy_and_a_large_transaction_leave_one_slot_and_no_trace(self):
        many = (
            "INSERT INTO orders (s, t, w) SELECT repeat('s', 900) || n % 40, "
            "repeat('t', 900) || n % 41, n / 10.0 FROM generate_series(1, 20000) n"
        )
        self.sql(many)
        follower = self.follow()
        for statement in "SELECT", many:
            self.sql(statement)
            for _ in range(2):
                abandoned = set(follower.store.glob(".biwalk-staging-*"))
                eventually(
                    lambda: set(follower.store.glob(".biwalk-staging-*")) - abandoned
                    or follower.metric("biwalk_follow_lag_bytes") == 0
                    and follower.is_ready()
                )
                follower.stop(signal.SIGKILL)
                follower.start()
            self.assert_follows(follower)
        self.assertEqual(self.sql.value("SELECT count(*) FROM pg_replication_slots"), 1)
        self.assertEqual(list(follower.store.glob(".biwalk-staging-*")), [])


class OutageTest(FollowingTest):
    def setUp(self):
        super().setUp()
        self.insert(("a", "b", 1), ("b", "c", 2))
        self.follower = self.follow(*FLAGS, "--max-lag-ms", "1000")
        self.assert_follows(self.follower)

    def assert_copies_again(self, cause):
        self.insert(("after", "it", 1))
        self.assert_follows(self.follower)
        self.assertRegex(self.follower.log.read_text(), cause + ".*copied again")

    def assert_stops(self, cause):
        with self.assertRaises((RuntimeError, OSError)), Client(self.follower.port) as client:
            client.call("info", wait_for=self.sql.position())
        self.assert_exits(self.follower, cause)

    def test_it_serves_what_it_has_while_the_server_is_down(self):
        follower = self.follower
        eventually(follower.is_ready)
        self.postgres.stop()
        try:
            eventually(lambda: not follower.is_ready())
            self.assertGreater(follower.metric("biwalk_follow_lag_seconds"), 1)
            self.assertEqual(follower.metric("biwalk_follow_streaming"), 0)
            self.assertEqual(follower.call("info")["edges"], 2)
            self.assertEqual(follower.stop(), 0)
            follower.start()
            self.assertEqual(follower.call("info")["edges"], 2)
            self.assertFalse(follower.is_ready())
        finally:
            self.start_server()
        self.insert(("c", "d", 1))
        eventually(follower.is_ready)
        self.assert_follows(follower)
        self.assertEqual(self.copies(follower), 0)

    def test_a_dropped_slot(self):
        self.follower.stop()
        self.drop_slots()
        self.sql("DELETE FROM orders WHERE s = 'a'")
        self.follower.start()
        self.assert_copies_again("is gone")

    def test_a_slot_whose_log_was_discarded(self):
        self.follower.stop()
        self.addCleanup(self.restart_server)
        self.restart_server(max_slot_wal_keep_size=0)
        for _ in range(2):
            self.insert(("c", "d", 1))
            self.sql("SELECT pg_switch_wal()")
            self.sql("CHECKPOINT")
        self.follower.start()
        self.assert_copies_again("discarded log")
        self.assertEqual(self.sql.value("SELECT count(*) FROM pg_replication_slots"), 1)

    def test_a_store_that_was_put_back(self):
        self.follower.stop()
        old = shutil.copytree(self.follower.store, self.postgres.folder / "old.biwalk")
        self.follower.start()
        self.insert(("c", "d", 1))
        position = self.sql.position()
        passed = "SELECT confirmed_flush_lsn >= %s FROM pg_replication_slots"
        eventually(lambda: self.sql.value(passed, position))
        first, self.follower = self.follower, self.follow(name=old.stem)
        self.assert_copies_again("feeds another follower")
        self.assert_follows(first)
        self.assertEqual(self.copies(first), 0)

    def test_a_server_that_was_put_back(self):
        data, old = self.postgres.data, self.postgres.folder / "old"
        self.postgres.stop()
        subprocess.run(["cp", "-a", data, old], check=True)
        self.start_server()
        self.insert(("only", "before", 1))
        self.assert_follows(self.follower)
        self.follower.stop()
        self.postgres.stop()
        shutil.rmtree(data)
        old.rename(data)
        self.start_server()
        self.sql("CREATE TABLE other AS SELECT generate_series(1, 10000)")  # past the old end
        self.follower.start()
        self.assert_copies_again("not the one that was followed")

    def test_values_that_are_rewritten_without_being_logged(self):
        self.sql("ALTER TABLE orders ALTER s TYPE text USING s || '!'")
        self.assert_follows(self.follower)
        self.sql(";".join(f"ALTER TABLE orders RENAME {a} TO {b}" for a, b in ("sx", "ts", "xt")))
        self.assert_copies_again("was altered")

    def test_a_table_that_is_replaced(self):
        self.sql(
            "CREATE TABLE next (LIKE orders INCLUDING ALL); ALTER TABLE next REPLICA IDENTITY FULL;"
            "ALTER TABLE orders RENAME TO old; ALTER TABLE next RENAME TO orders"
        )
        self.assert_copies_again("")

    def test_changes_that_the_publication_left_out(self):
        publication = self.sql.value("SELECT pubname FROM pg_publication")
        self.sql(
            f"ALTER PUBLICATION {publication} DROP TABLE orders; DELETE FROM orders WHERE s = 'a';"
            f"ALTER PUBLICATION {publication} ADD TABLE orders"
        )
        self.assert_copies_again("publication")

    def test_a_dropped_column_stops_it(self):
        self.sql("ALTER TABLE orders DROP w")
        self.assert_stops("no column 'w'")
        reply = self.biwalk("info", self.follower.store, "--wait-for", "0/1", "--timeout-ms", "0")
        self.assertIn("copied again", reply.stderr)

    def test_a_folder_that_is_replaced_ends_its_readiness(self):
        eventually(self.follower.is_ready)
        store = self.follower.store
        shutil.copytree(store.rename(store.with_suffix(".moved")), store)
        with contextlib.suppress(OSError):  # it may have exited by now
            self.assertFalse(self.follower.is_ready())
        self.assert_exits(self.follower, "replaced")

    def test_a_child_table_stops_it(self):
        self.sql("CREATE TABLE child () INHERITS (orders)")  # which the publication lacks
        self.assert_stops("child inherits from it")

    def test_a_dropped_table_stops_it(self):
        self.sql("DROP TABLE orders")
        self.assert_stops("does not exist")

    def test_a_delete_without_its_columns_stops_it_until_that_is_mended(self):
        self.sql("ALTER TABLE orders REPLICA IDENTITY DEFAULT; DELETE FROM orders WHERE s = 'a'")
        self.assert_stops("ALTER TABLE public.orders REPLICA IDENTITY FULL;")
        self.sql("ALTER TABLE orders REPLICA IDENTITY FULL")
        self.follower.start()
        self.assert_follows(self.follower)


if __name__ == "__main__":
    unittest.main()
