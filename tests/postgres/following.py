"""A database for each test, and the comparison of a follower's graph with GROUP BY."""
import collections
import itertools
import math
import os
import signal
import subprocess
import unittest

from local import BIWALK, Follower, Postgres, eventually

ORDERS = """
    CREATE TABLE orders (id serial PRIMARY KEY, s text, t text, w float8, k text, note text);
    ALTER TABLE orders REPLICA IDENTITY FULL"""
COLUMNS = ("--source", "s", "--target", "t", "--weight", "w", "--type", "k")
FLAGS = ("--table", "orders", *COLUMNS)
ROWS = "SELECT s, t, coalesce(k, ''), w FROM orders WHERE w >= 1e-300 AND w <= 1e280"
NUMBERS = itertools.count()

NEW_POSTGRES = os.environ.get("NEW_POSTGRES")
needs_version_18 = unittest.skipUnless(NEW_POSTGRES, "NEW_POSTGRES names no bin folder of 18")


class FollowingTest(unittest.TestCase):
    programs = None

    @classmethod
    def setUpClass(cls):
        cls.postgres = cls.enterClassContext(Postgres(cls.programs, fsync="off"))

    def setUp(self):
        self.addCleanup(self.drop_slots)
        self.create_database()

    def create_database(self, encoding="UTF8"):
        self.database = f"test{next(NUMBERS)}"
        with self.postgres.session() as sql:
            sql(f"CREATE DATABASE {self.database} ENCODING {encoding} TEMPLATE template0")
        self.sql = self.session()
        self.sql(ORDERS)

    def drop_slots(self):
        with self.postgres.session() as sql:
            # A sender can take its slot after its follower has gone.
            eventually(lambda: not sql("SELECT FROM pg_stat_replication"))
            sql("SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots")

    def session(self, user="postgres"):
        return self.enterContext(self.postgres.session(self.database, user))

    def conninfo(self, user="postgres"):
        return self.postgres.conninfo(self.database, user)

    def restart_server(self, how=signal.SIGINT, **settings):
        self.postgres.stop(how)
        self.start_server(**settings)

    def start_server(self, **settings):
        self.postgres.start(**settings)
        self.sql = self.session()

    def follow(self, *flags, name=None, conninfo=None):
        name = name or f"store{next(NUMBERS)}"
        follower = Follower(self.postgres, name, conninfo or self.conninfo(), *(flags or FLAGS))
        self.enterContext(follower)
        self.addCleanup(self.assert_ends_cleanly, follower)
        return follower

    def assert_ends_cleanly(self, follower):
        """A sanitizer's report can hide behind an exit that a test expects."""
        self.assertIn(follower.stop(), (0, 1))
        self.assertNotRegex(follower.log.read_text(), "Sanitizer|runtime error")

    def assert_exits(self, follower, cause):
        self.assertEqual(follower.process.wait(60), 1)
        self.assertRegex(follower.log.read_text().splitlines()[-1], cause)

    def mend(self, message):
        for statement in message.split("run this")[1].split(": ", 1)[1].split(";")[:-1]:
            self.sql(statement)

    def refusal(self, *flags, **options):
        with self.assertRaises(RuntimeError) as caught:
            self.follow(*flags, **options)
        return str(caught.exception)

    def biwalk(self, *arguments, **options):
        return subprocess.run(
            [BIWALK, *arguments],
            capture_output=True,
            text=True,
            env=self.postgres.environment,
            timeout=60,
            **options,
        )

    def insert(self, *rows):
        for row in rows:
            self.sql("INSERT INTO orders (s, t, w) VALUES (%s, %s, %s)", *row)

    def catch_up(self, follower):
        return follower.call("info", wait_for=self.sql.position(), timeout_ms=60000)

    def copies(self, follower):
        return follower.metric("biwalk_follow_copies_total")

    def assert_follows(self, follower, rows=ROWS):
        """`rows` selects each row's source, target, type and weight."""
        info = self.catch_up(follower)
        ends = "s, t" if info["directed"] else "least(s, t), greatest(s, t)"
        groups = self.sql(
            f"SELECT {ends}, k, array_agg(w::float8) FROM ({rows}) r(s, t, k, w) "
            "WHERE s <> '' AND t <> '' GROUP BY 1, 2, 3"
        )
        edges = {(s, t, k): math.fsum(weights) for s, t, k, weights in groups}
        self.assertEqual(info["edges"], len(edges))
        if not info["directed"]:
            edges |= {(t, s, k): weight for (s, t, k), weight in edges.items()}
        nodes = follower.call("nodes", limit=10**6)["nodes"]
        self.assertEqual(set(nodes), {node for edge in edges for node in edge[:2]})
        found = {
            (edge["source"], edge["target"], edge["type"]): edge["weight"]
            for node in nodes
            for edge in follower.call("neighbors", node=node, limit=10**6)["edges"]
        }
        self.assertEqual(set(found.items()) ^ set(edges.items()), set())
        if edges:
            self.assert_steps_along(follower, edges)

    def assert_steps_along(self, follower, edges):
        """Queries read the cache and the totals, which a listing does not."""
        totals = collections.Counter()
        for (source, _, _), weight in edges.items():
            totals[source] += weight
        chances = collections.Counter()
        for (source, target, _), weight in edges.items():
            chances[target] += weight / totals[source] / len(totals)
        step = follower.call(
            "vector", source=dict.fromkeys(totals, 1), measure="transition", steps=1
        )
        chances.subtract(dict(zip(step["nodes"], step["values"])))
        self.assertLess(sum(map(abs, chances.values())), 1e-6)
