"""The extension in programs that were not built with it: Python and the sqlite3 shell."""

import contextlib
import json
import os
import pathlib
import re
import shutil
import sqlite3
import subprocess
import tempfile
import unittest
import unittest.mock

EXTENSION = os.environ["BIWALK_EXTENSION"]
CREATE = "CREATE VIRTUAL TABLE IF NOT EXISTS g USING biwalk('store')"


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class StockHosts(unittest.TestCase):
    def setUp(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))

    def connect(self, file="shop.db", create=CREATE):
        db = sqlite3.connect(self.folder / file)
        db.enable_load_extension(True)
        db.load_extension(EXTENSION)
        db.executescript(create)
        return contextlib.closing(db)

    def test_python_loads_it_again_after_closing(self):
        for weight in (1, 2, 3):
            with self.connect() as db:
                with db:
                    db.executemany("INSERT INTO g(source, target) VALUES (?, ?)", [(1, 2), (1, 3)])
                    db.load_extension(EXTENSION)
                    self.assertEqual(
                        db.execute("SELECT max(weight) FROM g").fetchall(), [(weight,)]
                    )
                rows = db.execute(
                    "SELECT target, round(value, 6) FROM biwalk_scores('g', ?, ?, ?)",
                    (1, json.dumps([3, 9]), '{"measure": "hit", "steps": 1, "method": "exact"}'),
                )
                self.assertEqual(rows.fetchall(), [("3", 0.5)])

    def test_the_readme_shows_its_true_output(self):
        readme = (pathlib.Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
        [(sql, shown)] = re.findall(r"```sql\n(.*?)```\s*```text\n(.*?)```", readme, re.DOTALL)
        (self.folder / "build").symlink_to(pathlib.Path(EXTENSION).parent)
        command = ["sqlite3", "-bail", "-init", os.devnull]
        shell = subprocess.run(command, input=sql, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual((shell.stdout, shell.stderr), (shown, ""))

    def test_python_gets_operational_errors(self):
        with self.connect() as db, self.assertRaisesRegex(sqlite3.OperationalError, "^too_large"):
            db.execute("INSERT INTO g(source, target) VALUES (?, 1)", ["x" * 5000])

    def test_the_shell_loads_it_under_any_name_and_restores_a_dump(self):
        renamed = self.folder / "graph-9.plugin"
        shutil.copy(EXTENSION, renamed)

        def shell(database, *commands):
            return output_of(
                "sqlite3", "-bail", self.folder / database, f".load {renamed}", *commands
            )

        insert = "INSERT INTO g(source, target) VALUES ('a', 'b')"
        (self.folder / "dump.sql").write_text(shell("shop.db", CREATE, insert, ".dump"))
        shell("restored.db", f".read {self.folder / 'dump.sql'}")
        (self.folder / "restored.db").replace(self.folder / "shop.db")
        self.assertEqual(shell("shop.db", insert, "SELECT * FROM g"), "a|b|2.0|\n")

    def test_large_commits_fit_under_a_cap_on_memory(self) -> None:
        def capped(sql: str) -> str:
            cap, database = f"--as={160 << 20}", self.folder / "shop.db"
            return output_of("prlimit", cap, "sqlite3", database, f".load {EXTENSION}", sql)

        # Otherwise glibc reserves most of the addresses for threads, as many as it happens to get.
        self.enterContext(unittest.mock.patch.dict(os.environ, MALLOC_ARENA_MAX="1"))
        capped("CREATE VIRTUAL TABLE g USING biwalk('store', cache_mb=8)")
        for edit, count in [
            ("INSERT INTO g SELECT 'hub', value, 1, '' FROM generate_series(1, 200000)", 200000),
            ("DELETE FROM g WHERE target <> 7", 1),
        ]:
            capped(edit)
            self.assertEqual(capped("SELECT count(*) FROM g"), f"{count}\n")

    def restore_with_python(self, kind, file):
        """Returns the rows of a table, and those of its dump once restored as `file`."""
        rows = "SELECT * FROM g ORDER BY 1, 2"
        with self.connect(create=f"CREATE VIRTUAL TABLE g USING biwalk('store', {kind})") as db:
            with db:
                db.execute("INSERT INTO g VALUES ('a', 'b', 2, ''), ('b', 'it''s', 3, 'x')")
            original, dump = db.execute(rows).fetchall(), list(db.iterdump())
        if any("writable_schema" in statement for statement in dump):
            self.skipTest("this Python does not create a virtual table to restore it")
        (self.folder / file).parent.mkdir(exist_ok=True)
        with self.connect(file, create="") as db:
            for statement in dump:
                with contextlib.suppress(sqlite3.Error):
                    db.execute(statement)
            restored = db.execute(rows).fetchall()
            if file == "beside.db":
                with self.assertRaisesRegex(sqlite3.OperationalError, "is a copy"):
                    db.execute("DELETE FROM g")
                db.executescript(f"DROP TABLE g; {CREATE}")
            with db:
                db.execute("INSERT INTO \"g\" VALUES('x','x',1.0,'');")
            self.assertEqual(db.execute(rows).fetchall(), restored + [("x", "x", 1, "")])
        return original, restored

    def test_a_dump_by_python_keeps_the_weights(self):
        for kind in ("directed", "undirected"):
            for file in ("beside.db", "elsewhere/shop.db"):
                with self.subTest(kind=kind, file=file):
                    self.setUp()
                    self.assertEqual(*self.restore_with_python(kind, file))

    def test_it_exports_only_its_entry_points_and_does_not_link_sqlite(self):
        symbols = output_of("nm", "-D", "--defined-only", "--format=just-symbols", EXTENSION)
        self.assertEqual(symbols.split(), ["sqlite3_biwalk_init", "sqlite3_extension_init"])
        self.assertNotIn("sqlite3", output_of("nm", "-D", "--undefined-only", EXTENSION))
        dynamic = output_of("readelf", "-d", EXTENSION)
        self.assertNotIn("libsqlite3", dynamic)
        self.assertIn("NODELETE", dynamic)


if __name__ == "__main__":
    unittest.main()
