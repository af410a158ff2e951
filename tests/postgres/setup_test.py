"""Preconditions, passwords, and what else may be done with a follower's store."""
import json
import os
import shutil
import subprocess
import unittest
import urllib.parse
from pathlib import Path

from following import COLUMNS, FLAGS, FollowingTest
from local import BIWALK, eventually

UPDATE = {"op": "update", "edits": [{"do": "add", "source": "x", "target": "y"}]}


class SetupTest(FollowingTest):
    def test_one_message_has_all_the_sql_that_is_missing(self):
        self.sql("CREATE ROLE plain LOGIN; ALTER TABLE orders REPLICA IDENTITY DEFAULT")
        self.sql("ALTER TABLE orders ENABLE ROW LEVEL SECURITY, SET UNLOGGED")
        self.insert(("a", "b", 1))
        self.addCleanup(self.restart_server)
        self.restart_server(wal_level="replica", max_replication_slots=0, max_wal_senders=0)
        message = self.refusal(name="unmade", conninfo=self.conninfo("plain"))
        self.assertIn("restart PostgreSQL", message)
        self.assertFalse((self.postgres.folder / "unmade.biwalk").exists())
        self.assertEqual(self.sql("SELECT FROM pg_publication"), [])
        self.mend(message)
        settings = "SELECT name, setting FROM pg_file_settings WHERE sourcefile LIKE '%auto.conf'"
        self.restart_server(
            **{"wal_level": "replica", "max_replication_slots": 0, "max_wal_senders": 0}
            | dict(self.sql(settings))
        )
        follower = self.follow(conninfo=self.conninfo("plain"))
        self.assert_follows(follower)
        self.sql("UPDATE orders SET w = 2")
        self.assert_follows(follower)

    def test_a_superuser_is_told_too_and_the_table_is_not_altered(self):
        self.sql("ALTER TABLE orders REPLICA IDENTITY DEFAULT")
        self.assertIn("ALTER TABLE public.orders REPLICA IDENTITY FULL;", self.refusal())
        identity = "SELECT relreplident FROM pg_class WHERE relname = 'orders'"
        self.assertEqual(self.sql.value(identity), "d")

    def test_what_cannot_be_followed_is_named(self):
        self.sql(
            "CREATE VIEW v AS TABLE orders; CREATE TABLE parent (LIKE orders);"
            "CREATE TABLE child () INHERITS (parent);"
            "ALTER TABLE orders ADD g text GENERATED ALWAYS AS (s || t) STORED, ADD day date"
        )
        ends = ("--table", "orders", "--source", "s", "--target")
        for cause, flags in {
            "has no table 'Orders'": ("--table", "Orders", *COLUMNS),
            "not an ordinary": ("--table", "v", *COLUMNS),
            "public.child inherits": ("--table", "parent", *COLUMNS),
            "no column 'notes'; did you mean 'note'": (*ends, "notes"),
            "is generated": (*ends, "g"),
            "neither a number nor text": (*ends, "t", "--weight", "day"),
        }.items():
            self.assertIn(cause, self.refusal(*flags))

    def test_a_slip_replaces_no_graph(self):
        own = self.postgres.folder / "own.biwalk"
        self.biwalk("create", own, check=True)
        self.biwalk("call", own, input=json.dumps(UPDATE), check=True)
        self.assertIn("a graph of its own", self.refusal(name="own"))

        self.sql("CREATE TABLE other (LIKE orders)")
        self.insert(("a", "b", 2))
        follower = self.follow(name="kept")
        self.assert_follows(follower)
        self.assertIn("biwalk", self.refusal(name="kept"))  # which holds the lock
        follower.stop()
        self.assertIn("give a new path", self.refusal("--table", "other", *COLUMNS, name="kept"))
        self.assertIn("leave out --undirected", self.refusal(*FLAGS, "--undirected", name="kept"))
        remapped = self.follow("--table", "orders", "--source", "t", "--target", "s", name="kept")
        self.assert_follows(remapped, "SELECT t, s, ''::text, 1 FROM orders")
        self.assertEqual(self.sql.value("SELECT count(*) FROM pg_replication_slots"), 1)

    def test_a_password_is_kept_nowhere(self):
        self.sql("CREATE ROLE guarded LOGIN SUPERUSER PASSWORD 'opensesame'")
        rules = self.postgres.data / "pg_hba.conf"
        rules.write_text("local all guarded scram-sha-256\n" + rules.read_text())
        self.restart_server()
        conninfo = self.conninfo("guarded")
        # Misread, this one's password would be taken for the folder of the socket.
        folder = urllib.parse.quote(f"{self.postgres.folder}/sesame", safe="")
        for cause, wrong in {
            "authentication failed": conninfo + " password=closesesame",
            "single quotes": conninfo + " password=open sesame",
            "percent-encode": f"postgresql://guarded:open@{folder}@/{self.database}",
        }.items():
            message = self.refusal(conninfo=wrong)
            self.assertIn(cause, message)
            self.assertNotIn("sesame", message)

        follower = self.follow(conninfo=conninfo + " password=opensesame")
        self.insert(("a", "b", 1))
        self.assert_follows(follower)
        self.restart_server()
        self.assert_follows(follower)
        self.assertNotIn("sesame", follower.fetch("/metrics")[1] + follower.fetch("/v1/info")[1])
        self.assertNotIn(b"sesame", Path(f"/proc/{follower.process.pid}/cmdline").read_bytes())
        follower.stop()
        for file in [follower.log, *follower.store.iterdir()]:
            self.assertNotIn(b"sesame", file.read_bytes(), file)

    def test_the_store_is_its_owners_alone_even_if_it_was_not(self):
        self.insert(("a", "b", 1))
        self.addCleanup(os.umask, os.umask(0))
        follower = self.follow()
        for _ in range(2):
            self.insert(("b", "c", 1))
            self.assert_follows(follower)
            follower.stop()
            files = follower.store, *follower.store.iterdir()
            self.assertEqual([file for file in files if file.stat().st_mode & 0o077], [])
            subprocess.run(["chmod", "-R", "a+rX", follower.store], check=True)
            follower.start()

    def test_only_after_unfollow_can_the_store_be_edited(self):
        self.insert(("a", "b", 0.1), ("a", "b", 0.2))
        follower = self.follow()
        self.assertEqual(self.catch_up(follower)["format"], 2)
        with self.assertRaisesRegex(RuntimeError, "400 .*public.orders"):
            follower.call(**UPDATE)
        store = follower.store
        self.assertIn("public.orders", self.biwalk("call", store, input=json.dumps(UPDATE)).stdout)
        self.assertIn("public.orders", self.biwalk("import", store, "-", input="x y\n").stderr)
        follower.stop()

        unfollow = ("unfollow", store, "--postgres", self.conninfo())
        self.biwalk(*unfollow, check=True)
        eventually(lambda: not self.sql("SELECT FROM pg_replication_slots"))
        self.biwalk("call", store, input=json.dumps(UPDATE))
        info = json.loads(self.biwalk("info", store, "--json").stdout)
        self.assertEqual((info["format"], info["edges"], info.get("position")), (1, 2, None))
        self.assertIn("follows no table", self.biwalk(*unfollow).stderr)

    def test_only_following_needs_libpq(self):
        self.assertNotIn("libpq", subprocess.check_output(["ldd", BIWALK], text=True))
        alone = shutil.copy(BIWALK, self.postgres.folder)
        result = subprocess.run([alone, "unfollow", "none"], capture_output=True, text=True)
        self.assertRegex(result.stderr, "cannot run .*biwalk-follow.*libpq-dev")

    def test_the_last_free_slot_is_enough(self):
        self.addCleanup(self.restart_server)
        self.restart_server(max_replication_slots=1)
        self.insert(("a", "b", 1))
        self.assert_follows(self.follow())


if __name__ == "__main__":
    unittest.main()
