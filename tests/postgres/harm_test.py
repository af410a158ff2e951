"""Following never harms the database, and never outlasts the role's rights."""
import concurrent.futures
import itertools
import re
import time
import unittest

import psycopg2
from following import FLAGS, NEW_POSTGRES, FollowingTest, needs_version_18
from local import eventually

STORED = "ALTER TABLE orders ADD twice float8 GENERATED ALWAYS AS (2 * w) STORED"
VIRTUAL = "ALTER TABLE orders ADD twice float8 GENERATED ALWAYS AS (2 * w) VIRTUAL"
COVERING_KEY = "ALTER TABLE orders DROP CONSTRAINT orders_pkey, ADD PRIMARY KEY (id, s, t, w, k)"


class HarmTest(FollowingTest):
    def setUp(self):
        super().setUp()
        self.sql("INSERT INTO orders (s, t, w, k) VALUES ('a', 'b', 1, '')")

    def is_updatable(self):
        try:
            self.sql("UPDATE orders SET w = w + 1; DELETE FROM orders WHERE w < 0")
            return True
        except psycopg2.DatabaseError:
            return False

    def follow_as_advised(self, *flags):
        """The follower, or the cause for which it is refused with no advice."""
        for _ in range(2):
            try:
                return self.follow(*flags)
            except RuntimeError as refusal:
                if "run this" not in str(refusal):
                    return str(refusal)
                self.mend(str(refusal))
        self.fail("the advice was not enough")

    def set_standbys(self, names):
        self.sql("ALTER SYSTEM SET synchronous_standby_names = %s", names)
        self.sql("SELECT pg_reload_conf()")
        eventually(lambda: self.sql.value("SHOW synchronous_standby_names") == names)


class UpdatesTest(HarmTest):
    def test_no_advice_breaks_a_table_that_is_published_with_a_column_list(self):
        self.sql("ALTER TABLE orders REPLICA IDENTITY DEFAULT")
        self.sql("CREATE PUBLICATION warehouse FOR TABLE orders (id, s, t, w, k)")
        self.assertIn('"warehouse" has a column list', self.follow_as_advised())
        self.assertTrue(self.is_updatable())
        self.sql(COVERING_KEY)
        follower = self.follow()
        self.assertTrue(self.is_updatable())
        self.assert_follows(follower)

    def test_nor_a_partition_whose_root_is(self):
        self.sql(
            "ALTER TABLE orders REPLICA IDENTITY DEFAULT;"
            "CREATE TABLE root (LIKE orders) PARTITION BY RANGE (id);"
            "ALTER TABLE root ATTACH PARTITION orders DEFAULT;"
            "CREATE PUBLICATION warehouse FOR TABLE root (id) WITH (publish_via_partition_root)"
        )
        self.assertIn("warehouse", self.follow_as_advised())
        self.sql("ALTER PUBLICATION warehouse SET (publish = 'insert')")
        follower = self.follow_as_advised()
        self.assertTrue(self.is_updatable())
        self.assert_follows(follower)

    def test_a_new_partition_without_an_identity_is_reported(self):
        self.sql("CREATE TABLE root (LIKE orders) PARTITION BY RANGE (id)")
        follower = self.follow("--table", "root", *FLAGS[2:])
        self.catch_up(follower)
        self.sql("CREATE TABLE part PARTITION OF root DEFAULT")
        eventually(lambda: "UPDATE and DELETE fail on public.part" in follower.log.read_text())


class ServerTest(HarmTest):
    def test_a_new_slot_needs_a_limit_on_its_log(self):
        self.addCleanup(self.restart_server)
        self.restart_server(max_slot_wal_keep_size=-1)
        self.assertRegex(
            self.refusal(), "--allow-unlimited-log.*SET max_slot_wal_keep_size = '20GB'"
        )
        self.assertEqual(
            self.sql("SELECT FROM pg_replication_slots FULL JOIN pg_publication ON true"), []
        )
        follower = self.follow(*FLAGS, "--allow-unlimited-log")
        self.assert_follows(follower)
        self.assertNotIn("max_slot_wal_keep_size", follower.log.read_text())

        # A slot that exists is safer read than left, but it is not replaced.
        follower.stop()
        follower.command.remove("--allow-unlimited-log")
        follower.start()
        self.assert_follows(follower)
        self.assertIn("max_slot_wal_keep_size is not set", follower.log.read_text())
        self.sql("ALTER TABLE orders ALTER s TYPE varchar")
        self.assert_exits(follower, "max_slot_wal_keep_size")
        self.assertEqual(self.sql("SELECT FROM pg_replication_slots"), [])

    def test_it_is_refused_where_the_server_would_count_it_as_a_standby(self):
        self.sql("SET synchronous_commit = local")
        self.addCleanup(self.set_standbys, "")
        for names in "*", '"*"', "FIRST 1 (east, *)", "ANY 2 (east,BIWALK)", '"a,b", "Biwalk"':
            self.set_standbys(names)
            self.assertIn("synchronous_standby_names", self.refusal(), names)
        self.set_standbys('ANY 1 (biwalk2, "a * b", "the biwalk")')
        self.assert_follows(self.follow())
        self.assertEqual(self.sql("SELECT sync_state FROM pg_stat_replication"), [("async",)])
        conninfo = self.conninfo() + " application_name='the biwalk'"
        self.assertIn("synchronous_standby_names", self.refusal(conninfo=conninfo))

    def test_it_acknowledges_no_commit_once_it_has_become_a_standby(self):
        follower = self.follow()
        self.assert_follows(follower)
        writer = self.session()
        writer("SET synchronous_commit = remote_write")
        waiting = "SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
        with concurrent.futures.ThreadPoolExecutor() as pool:
            try:
                self.set_standbys("*")
                time.sleep(0.05)  # for the checkpointer, which is what makes commits wait
                commit = pool.submit(writer, "UPDATE orders SET w = 2")
                self.assert_exits(follower, "synchronous_standby_names")
                eventually(lambda: commit.done() or self.sql(waiting))
                self.assertFalse(commit.done())
            finally:
                self.set_standbys("")


class RightsTest(HarmTest):
    def test_no_row_arrives_after_a_right_is_taken_away(self):
        self.sql(
            "CREATE ROLE reader LOGIN REPLICATION; GRANT SELECT ON orders TO reader;"
            "CREATE PUBLICATION p FOR TABLE orders"
        )
        follower = self.follow(conninfo=self.conninfo("reader"))
        database = f"DATABASE {self.database}"
        for number, (revoke, restore, cause) in enumerate(
            [
                ("REVOKE SELECT ON orders FROM reader", None, "may not read"),
                ("ALTER TABLE orders ENABLE ROW LEVEL SECURITY", None, "row security"),
                ("ALTER ROLE reader NOREPLICATION", None, "may not replicate"),
                ("ALTER ROLE reader NOLOGIN", "ALTER ROLE reader LOGIN", "not permitted to log in"),
                (
                    f"REVOKE CONNECT ON {database} FROM PUBLIC",
                    f"GRANT CONNECT ON {database} TO reader",
                    "CONNECT privilege",
                ),
            ]
        ):
            self.assert_follows(follower)
            self.sql(revoke)
            self.insert((f"hidden{number}", "b", 1))
            eventually(lambda: cause in follower.log.read_text())
            if restore:
                follower.stop()
            else:
                self.assert_exits(follower, cause)
                follower.start()
                self.assert_exits(follower, cause)
            exported = self.biwalk("export", follower.store, check=True).stdout
            self.assertNotIn(f"hidden{number}", exported)
            self.sql(restore) if restore else self.mend(follower.log.read_text().splitlines()[-1])
            follower.start()
        self.assert_follows(follower)
        self.assertEqual(follower.log.read_text().count("copied"), 1)


@needs_version_18
class Version18Test(HarmTest):
    programs = NEW_POSTGRES

    def test_updates_work_whether_it_follows_or_refuses(self):
        """PostgreSQL is the oracle: it refuses only if updates would fail had it gone on."""
        identities = "FULL", "DEFAULT", "DEFAULT;" + COVERING_KEY
        others = (
            "SELECT",
            "CREATE PUBLICATION other FOR ALL TABLES",
            "CREATE PUBLICATION other FOR TABLES IN SCHEMA public",
            "CREATE PUBLICATION other FOR TABLE orders",
            "CREATE PUBLICATION other FOR ALL TABLES WITH (publish_generated_columns = stored)",
        )
        outcomes = set()
        for case in itertools.product((STORED, VIRTUAL), identities, others):
            with self.subTest(case):
                self.sql(
                    "DROP PUBLICATION IF EXISTS other; ALTER TABLE orders DROP IF EXISTS twice,"
                    "DROP CONSTRAINT orders_pkey, ADD PRIMARY KEY (id);"
                    "{}; ALTER TABLE orders REPLICA IDENTITY {}; {}".format(*case)
                )
                if not self.is_updatable():
                    continue
                follower = self.follow_as_advised()
                self.assertTrue(self.is_updatable())
                outcomes.add(type(follower))
                if isinstance(follower, str):
                    self.assertIn("twice", follower)
                    self.sql(
                        "ALTER TABLE orders REPLICA IDENTITY FULL; CREATE PUBLICATION biwalk_0_0 "
                        "FOR TABLE orders WITH (publish_generated_columns = stored)"
                    )
                    self.assertFalse(self.is_updatable())
                else:
                    self.assert_follows(follower)
                    follower.stop()
                    self.drop_slots()
                for (name,) in self.sql("SELECT pubname FROM pg_publication"):
                    self.sql(f"DROP PUBLICATION {name}")
        self.assertEqual(len(outcomes), 2)

    def test_a_stored_column_can_be_added_later(self):
        follower = self.follow()
        self.catch_up(follower)
        self.sql(STORED)
        self.assertTrue(self.is_updatable())
        self.assert_follows(follower)

    def test_a_virtual_column_that_is_added_later_ends_the_publication(self):
        follower = self.follow()
        self.catch_up(follower)
        self.sql(VIRTUAL)
        self.assert_exits(follower, "virtual generated column 'twice'")
        self.assertTrue(self.is_updatable())

    def test_an_older_publication_is_replaced_if_a_follower_made_it(self):
        self.sql("CREATE PUBLICATION theirs FOR TABLE orders")
        follower = self.follow()
        self.catch_up(follower)
        self.sql(STORED)
        eventually(lambda: "ALTER PUBLICATION" in follower.log.read_text())
        self.sql(re.findall(r"ALTER PUBLICATION .*?\)", follower.log.read_text())[0])
        self.assertTrue(self.is_updatable())

        follower.stop()
        self.sql("ALTER TABLE orders DROP twice; DROP PUBLICATION theirs")
        self.sql("CREATE PUBLICATION biwalk_1_1 FOR TABLE orders")
        follower.start()
        self.catch_up(follower)
        self.sql(STORED)
        eventually(self.is_updatable)
        self.assert_follows(follower)

    def test_a_transaction_timeout_does_not_end_it(self):
        writer = self.session()
        self.sql(f"ALTER DATABASE {self.database} SET transaction_timeout = 100")
        writer("BEGIN; UPDATE orders SET w = 2")  # holds up the slot
        follower = self.follow()
        held = (
            "SELECT FROM pg_stat_activity WHERE backend_type = 'walsender' "
            "AND wait_event = 'transactionid' AND query_start < now() - interval '0.3 s'"
        )
        eventually(lambda: self.sql(held))
        writer("COMMIT")
        self.assert_follows(follower)


if __name__ == "__main__":
    unittest.main()
