"""CREATE EXTENSION biwalk, built and installed by its Makefile."""
import concurrent.futures
import json
import socket
import unittest

from following import FLAGS, FollowingTest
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
        with cls.postgres.session() as sql:
            sql("CREATE ROLE app LOGIN")

    def setUp(self):
        super().setUp()
        self.insert(("ann", "tea", 3), ("ann", "7", 1), ("7", '[é"]', 1), ("tea", "ann", 1))
        self.follower = self.follow()
        self.sql("CREATE EXTENSION biwalk")
        self.send_to(self.follower.port)

    def send_to(self, port):
        setting = f"biwalk.followers = 'g = http://127.0.0.1:{port}/'"
        self.sql(f"ALTER DATABASE {self.database} SET {setting}; SET {setting}")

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
            """'["ann", 7]', 1""": [tea, odd],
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
        for call in "top('g')", "scores('g', 1, 2)", "call('g', '{}')":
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
        token = self.postgres.folder / "token"
        token.write_text("a-token-for-this-test\n")
        token.chmod(0o644)
        self.send_to(self.follow(*FLAGS, "--token-file", str(token)).port)
        call = "SELECT biwalk_call('g', %s)", json.dumps({"op": "info"})
        with self.assertRaisesRegex(errors.FdwError, "unauthorized"):
            self.sql(*call)
        self.sql("SET biwalk.token_file = %s", str(token))
        self.assertEqual(self.sql.value(*call)["edges"], 4)


if __name__ == "__main__":
    unittest.main()
