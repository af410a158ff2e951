"""Runs docs/recipes.md, and the benchmark that it names. CTest passes the command in BIWALK."""
import importlib.util
import itertools
import os
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
BIWALK = pathlib.Path(os.environ["BIWALK"]).resolve()
MODULES = list((BIWALK.parent / "python").glob("*.so"))
DECIMAL = re.compile(r"\d+\.\d+")


class RecipesTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def output_of(self, *command, script=None):
        environment = dict(os.environ, PATH=f"{BIWALK.parent}{os.pathsep}{os.environ['PATH']}")
        done = subprocess.run(
            command, input=script, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def check_recipes(self, language, *interpreter):
        (self.folder / "tests").symlink_to(ROOT / "tests")
        (self.folder / "build").symlink_to(BIWALK.parent)
        page = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
        recipes = re.findall(rf"```{language}\n([^`]*)```\n```text\n([^`]*)```", page)
        self.assertEqual(len(recipes), page.count(f"```{language}\n"))
        self.assertTrue(recipes)
        for script, shown in recipes:
            with self.subTest(script):
                output = self.output_of(*interpreter, script=script)
                output = re.sub(r"(?m)^\(.* ms\)\n", "", output)
                self.assertEqual(DECIMAL.sub("#", output).split(), DECIMAL.sub("#", shown).split())
                # The last digit is within the tolerance of `vector`.
                for ours, theirs in zip(DECIMAL.findall(output), DECIMAL.findall(shown)):
                    self.assertAlmostEqual(float(ours), float(theirs), delta=2e-6)

    def test_each_shell_recipe_shows_its_true_output(self):
        self.check_recipes("sh", "sh", "-e")

    @unittest.skipUnless(shutil.which("sqlite3"), "needs the sqlite3 shell")
    def test_each_sql_recipe_shows_its_true_output(self):
        self.check_recipes("sql", "sqlite3", "-bail", "-init", os.devnull)

    @unittest.skipUnless(MODULES and importlib.util.find_spec("pandas"), "needs biwalk and pandas")
    def test_each_python_recipe_shows_its_true_output(self):
        # The package is its sources beside its compiled modules, so no wheel has to be built.
        package = self.folder / "biwalk"
        shutil.copytree(ROOT / "plugin" / "python" / "biwalk", package)
        for module in MODULES:
            (package / module.name).symlink_to(module)
        self.check_recipes("python", sys.executable, "-")

    def test_the_benchmark_finds_held_out_edges_where_popularity_cannot(self):
        # Each user has all 8 items of one of 30 groups, so only what is held out is in reach.
        rows = itertools.product(range(30), range(8), range(8))
        edges = "".join(f"u{group}-{user},i{group}-{item}\n" for group, user, item in rows)
        (self.folder / "edges.csv").write_text("source,target\n" + edges)
        script = ROOT / "tools" / "bench" / "recommending.py"
        table = self.output_of(sys.executable, script, BIWALK, "edges.csv", "--users=20", "-k8")
        recalls = dict(re.findall(r"(?m)^(\S.*?)  +(\d\.\d+) ", table))
        self.assertLess(float(recalls.pop("popularity")), 0.2)
        self.assertEqual(list(recalls.values()), ["1.000"] * 12)


if __name__ == "__main__":
    unittest.main()
