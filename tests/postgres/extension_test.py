"""CREATE EXTENSION biwalk, built and installed by its Makefile."""
import concurrent.futures
import json
import socket
import unittest

from following import FLAGS, NEW_POSTGRES, FollowingTest, needs_version_18
from local import eventually
from psycopg2 import errors

ONE_STEP = """'{"measure": "transition", "steps": 1, "method": "exact"}'"""
ENDLESS = """SELECT * FROM biwalk_scores('g', 'ann', 'tea',
    '{"method": "walks", "epsilon": 1e-6, "delta": 1e-12, "timeout_ms": 60000}')"""


class ExtensionTest(FollowingTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.postgres.install_extension()
        cls.token_file = cls.postgres.make_token_file()
        with cls.postgres.session() as sql:
            sql("CREATE ROLE app LOGIN")

    def setUp(self):
        super().setUp()
        self.insert(("ann", "tea", 3), ("ann", "7", 1), ("7", '[é"]', 1), ("tea", "ann", 1))
        self.sql("CREATE EXTENSION biwalk")
        self.follower = self.serve(*FLAGS)

    def serve(self, *flags):
        follower = self.follow(*flags, "--token-file", self.token_file)
        self.send_to(follower.port)
        return follower

    def send_to(self, port):
        for setting in (
            f"followers = 'g = http://127.0.0.1:{port}/'",
            f"token_file = '{self.token_file}'",
        ):
            self.sql(f"ALTER DATABASE {self.database} SET biwalk.{setting}; SET biwalk.{setting}")

    def rows(self, call, columns="source, target, round(value::numeric, 6)::float8"):
        return self.sql(f"SELECT {columns} FROM {call}")

    def running(self):
        return self.follower.metric('biwalk_pool_running{pool="queries"}')

    def test_nodes_are_given_as_in_sqlite(self):
        tea, seven, odd = ("ann", "tea", 0.75), ("ann", "7", 0.25), ("7", '[é"]', 1)
        for arguments, rows in {
            "'ann', 5": [tea, seven],
            "'ann'::char(9), 1": [tea],
            "7, NULL": [odd],
            "ARRAY['ann', NULL, 'nobody', '7'], 1": [tea, odd],
            """'["ann", 7]'::jsonb, 1""": [tea, odd],
            """'{"ann": 1, "7": 3, "nobody": 9}'::jsonb, 1""": [(None, odd[1], 0.75)],
            "'nobody', 5": [],
            "'', 5": [],
            "NULL, 5": [],
            "'{}'::text[], 5": [],
        }.items():
            self.assertEqual(
                self.rows(f"biwalk_top('g', {arguments}, {ONE_STEP})"), rows, arguments
            )
        for arguments, rows in {
            "'ann', ARRAY['7', 'nobody', 'tea']": [seven, tea],
            """7, '[é"]'::text""": [odd],
            "'nobody', 'tea'": [],
            "'ann', NULL": [],
        }.items():
            self.assertEqual(self.rows(f"biwalk_scores('g', {arguments}, {ONE_STEP})"), rows)
        toward = f"""biwalk_top('g', NULL, 1, {ONE_STEP}::jsonb || '{{"target": "tea"}}')"""
        self.assertEqual(self.rows(toward), [tea])

    def test_top_takes_every_page(self):
        users = [f"user:{number:03}" for number in range(100)]
        self.insert(*[(user, "jam", 1) for user in users])
        each = f"""NULL, 1, {ONE_STEP}::jsonb || '{{"each_source": "user:"}}'"""
        for arguments in each, f"ARRAY{users}, 1, {ONE_STEP}":
            rows = self.rows(f"biwalk_top('g', {arguments})")
            self.assertEqual(rows, [(user, "jam", 1) for user in users])

    def test_text_is_a_name_whatever_it_looks_like(self):
        names = "[deleted]", '["ann"]', '{"ann": 1}', "{ann}", "(1,2)"
        self.insert(*[(name, name + "!", 1) for name in names])
        self.sql(f"PREPARE top AS SELECT target FROM biwalk_top('g', $1, 1, {ONE_STEP})")
        self.sql(f"PREPARE score AS SELECT value FROM biwalk_scores('g', $1, $2, {ONE_STEP})")
        for name in names:
            end = name + "!"
            self.assertEqual(self.sql("EXECUTE top(%s)", name), [(end,)])
            self.assertEqual(self.sql("EXECUTE score(%s, %s)", name, end), [(1,)])
            self.assertEqual(
                self.rows(f"biwalk_scores('g', '{name}', '{end}', {ONE_STEP})"), [(name, end, 1)]
            )
        self.assertEqual(
            self.rows(f"biwalk_top('g', (1, 2), 5, {ONE_STEP})"), [("(1,2)", "(1,2)!", 1)]
        )
        self.assertEqual(self.rows("biwalk_top('g', (3, 4))"), [])
        notices = self.sql.connection.notices
        self.assertEqual(notices, [])
        for call in """top('g', '["ann", 7]')""", "scores('g', 'ann', '{7,tea}')":
            self.assertEqual(self.rows("biwalk_" + call), [])
            self.assertIn("cast it to jsonb", notices.pop())

    def test_a_value_finds_its_node_whatever_the_sessions_settings(self):
        settings = (
            "SET TimeZone = 'Asia/Kolkata'; SET DateStyle = German; SET IntervalStyle = iso_8601;"
            "SET bytea_output = escape; SET extra_float_digits = -5"
        )
        self.sql(
            "CREATE TYPE mix AS (i interval, b bytea, f float8, r regclass);"
            "CREATE TABLE times (s timestamptz, t mix); ALTER TABLE times REPLICA IDENTITY FULL;"
            "INSERT INTO times VALUES (now(), ('2 days', 'a', 1 / 3::float8, 'orders'))"
        )
        self.serve("--table", "times", "--source", "s", "--target", "t")
        self.sql("BEGIN;" + settings)
        for ends in "s, t", "ARRAY[s], ARRAY[t]":
            self.assertEqual(
                self.rows(f"times, biwalk_scores('g', {ends}, {ONE_STEP})", "value"), [(1,)]
            )
        self.assertEqual(self.sql.value("SHOW TimeZone"), "Asia/Kolkata")

    def test_a_name_without_a_unicode_form_is_no_node(self):
        self.create_database("WIN1252")
        self.sql("CREATE EXTENSION biwalk")
        self.sql("INSERT INTO orders (s, t, w) VALUES ('é', '€', 1), (chr(157), 'b', 1)")
        self.serve(*FLAGS)
        self.assertEqual(self.rows(f"orders, biwalk_top('g', s, 1, {ONE_STEP})"), [("é", "€", 1)])

    def test_an_update_keeps_grants_and_views(self):
        self.sql(
            "DROP EXTENSION biwalk; CREATE EXTENSION biwalk VERSION '1';"
            "GRANT EXECUTE ON FUNCTION biwalk_top, biwalk_scores TO app;"
            f"CREATE VIEW best AS SELECT * FROM biwalk_top('g', 'ann', 1, {ONE_STEP});"
            "ALTER EXTENSION biwalk UPDATE"
        )
        self.assertEqual(self.rows("best"), [("ann", "tea", 0.75)])
        app = self.session("app")
        app(f"PREPARE p AS SELECT value FROM biwalk_scores('g', $1, $2, {ONE_STEP})")
        self.assertEqual(app("EXECUTE p('ann', 'tea')"), [(0.75,)])

    def test_only_the_follower_limits_the_time_and_its_limit_is_an_error(self):
        self.catch_up(self.follower)
        self.assertTrue(self.rows("biwalk_top('g')"))
        self.assertEqual(self.sql.value("SHOW biwalk.timeout"), "0")
        limited = self.serve(*FLAGS, "--max-timeout-ms", "50")
        eventually(limited.is_ready)
        with self.assertRaisesRegex(errors.QueryCanceled, "timeout: "):
            self.sql(ENDLESS.replace('"timeout_ms": 60000', '"wait_for": null'))

    def test_rows_are_those_of_the_follower(self):
        rows = self.rows("biwalk_top('g')", "*")
        results = self.follower.call("top")["results"]
        columns = "source", "target", "value", "lower", "upper", "converged"
        self.assertEqual(rows, [tuple(map(result.get, columns)) for result in results])
        self.assertEqual(self.rows("biwalk_top('g', k => 2)", "target"), [r[1:2] for r in rows[:2]])
        reply = self.sql.value("""SELECT biwalk_call('g', '{"op": "nodes", "limit": 1}')""")
        self.assertEqual(reply["nodes"], ["7"])

    def test_a_ranking_joins_with_tables(self):
        self.sql("CREATE TABLE items AS SELECT 'tea' AS id, 4 AS price")
        join = f"""(VALUES ('ann'), ('7'), (NULL)) u(name), biwalk_top('g', u.name, 3, {ONE_STEP}) r
                   JOIN items ON items.id = r.target"""
        self.assertEqual(self.rows(join, "name, price"), [("ann", 4)])

    def test_a_query_sees_what_was_committed_before_it(self):
        writer = self.session()
        writer("SET synchronous_commit = off")
        for number in range(30):
            self.sql("BEGIN" if number == 15 else "SELECT")
            writer("INSERT INTO orders (s, t, w) VALUES (%s, 'new', 1)", f"n{number}")
            self.assertEqual(
                self.rows(f"biwalk_top('g', 'n{number}', 1, {ONE_STEP})", "target"), [("new",)]
            )
        self.sql("COMMIT")
        # Within one statement too, and from the first byte of a new file of the log.
        self.sql(
            """DO $$ BEGIN FOR n IN 1..5 LOOP
                 INSERT INTO orders (s, t, w) VALUES ('m' || n, 'new', 1); COMMIT;
                 IF n = 3 THEN PERFORM pg_switch_wal(); END IF;
                 ASSERT EXISTS (SELECT FROM biwalk_top('g', 'm' || n));
               END LOOP; END $$"""
        )

    def test_bad_requests_are_errors_with_their_cause(self):
        for error, cause, call in [
            (errors.InvalidParameterValue, "did you mean", """top('g', 7, 1, '{"dampin": 1}')"""),
            (errors.InvalidParameterValue, "'k'", "top('g', 7, 0)"),
            (errors.InvalidParameterValue, "JSON object", "top('g', 7, 1, '[1]')"),
            (errors.InvalidParameterValue, "not NULL", "top(NULL)"),
            (errors.InvalidParameterValue, "name of an op", """call('g', '{"op": "a b"}')"""),
            (errors.InvalidParameterValue, "name of an op", "call('g', '3')"),
            (
                errors.InvalidParameterValue,
                "public.orders",
                """call('g', '{"op": "update", "edits": []}')""",
            ),
            (
                errors.UndefinedObject,
                "nobody",
                """scores('g', 'nobody', 7, '{"unknown": "error"}')""",
            ),
            (errors.UndefinedObject, 'no graph "h"', "top('h')"),
            (
                errors.ObjectNotInPrerequisiteState,
                "busy",
                """top('g', 7, 1, '{"wait_for": "FF/0", "timeout_ms": 1}')""",
            ),
        ]:
            with self.subTest(call), self.assertRaisesRegex(error, cause):
                self.rows("biwalk_" + call, "*")

    def test_an_ordinary_role_needs_a_grant_and_cannot_set_the_address(self):
        app = self.session("app")
        for call in "top('g')", "scores('g', 1, 2)", "scores('g', 'a', 'b')", "call('g', '{}')":
            with self.assertRaises(errors.InsufficientPrivilege):
                app("SELECT * FROM biwalk_" + call)
        self.sql("GRANT EXECUTE ON FUNCTION biwalk_top TO app")
        app("SET biwalk.followers = ''")  # allowed until the library loads, and then undone
        self.assertEqual(app.value("SELECT count(*) FROM biwalk_top('g', k => 2)"), 2)
        for setting in "followers = ''", "token_file = ''", "timeout = 1":
            with self.assertRaises(errors.InsufficientPrivilege):
                app("SET biwalk." + setting)

    def test_cancelling_and_statement_timeout_end_the_followers_work(self):
        self.catch_up(self.follower)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            query = pool.submit(self.sql, ENDLESS)
            eventually(self.running)
            self.sql.connection.cancel()
            self.assertIsInstance(query.exception(30), errors.QueryCanceled)
        eventually(lambda: not self.running(), 30)
        with self.assertRaisesRegex(errors.QueryCanceled, "statement timeout"):
            self.sql("SET LOCAL statement_timeout = 100;" + ENDLESS)
        eventually(lambda: not self.running(), 30)
        self.assertTrue(self.rows("biwalk_top('g')"))

    def test_a_follower_that_is_down_is_an_error_until_it_is_back(self):
        self.assertTrue(self.rows("biwalk_top('g')"))
        self.follower.stop()
        with self.assertRaisesRegex(errors.FdwUnableToEstablishConnection, 'follower of "g"'):
            self.rows("biwalk_top('g')")
        self.follower.start()
        self.assertTrue(self.rows("biwalk_top('g')"))
        with socket.create_server(("127.0.0.1", 0)) as silent:
            self.send_to(silent.getsockname()[1])
            with self.assertRaisesRegex(errors.FdwUnableToEstablishConnection, "Timeout"):
                self.sql("SET biwalk.timeout = 50; SELECT * FROM biwalk_top('g')")

    def test_the_token_comes_from_a_file(self):
        call = "SELECT biwalk_call('g', %s)", json.dumps({"op": "info"})
        self.assertEqual(self.sql.value(*call)["edges"], 4)
        self.sql("SET biwalk.token_file = ''")
        with self.assertRaisesRegex(errors.FdwError, "(?s)unauthorized.*set biwalk.token_file"):
            self.sql(*call)


@needs_version_18
class ExtensionOn18Test(ExtensionTest):
    programs = NEW_POSTGRES


if __name__ == "__main__":
    unittest.main()
