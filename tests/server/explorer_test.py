"""The explorer page in headless Chromium."""
import http.server
import importlib.util
import itertools
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import unittest
import urllib.parse

from served import Served, eventually, make_store

if not (
    importlib.util.find_spec("selenium") and all(map(shutil.which, ["chromium", "chromedriver"]))
):
    print("skipped: this needs chromium, chromium-driver and python3-selenium")
    sys.exit(77)

from selenium.webdriver import ActionChains, Keys  # noqa: E402

from browser import set_viewport, start_browser  # noqa: E402

# In two steps, Ann reaches Dan through Bob with chance 3/4 * 1/2, and through Cy with 1/4.
EDGES = [
    ("Ann", "Bob", 3),
    ("Ann", "Cy", 1),
    ("Bob", "Dan", 1),
    ("Bob", "Dana", 1),
    ("Cy", "Dan", 1),
    ("Dan", "Ann", 1),
]
TWO_STEPS = {"measure": "transition", "parameter": 2, "accuracy": "exact"}
# Two groups of four with one edge between them, and one more node that makes the second the larger.
GROUPS = [
    *((a, b, 1) for group in ("abcd", "wxyz") for a, b in itertools.combinations(group, 2)),
    ("d", "w", 1),
    ("z", "v", 1),
]
MARKUP = "<img src=x onerror=\"document.title='broken'\">"
QUOTES = "it's $(echo no) `echo no`; --\n\\ \"!"


class ExplorerTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = start_browser()
        cls.addClassCleanup(cls.browser.quit)

    def setUp(self):
        set_viewport(self.browser, 1280, 900)
        self.browser.get_log("browser")

    def tearDown(self):
        # The browser also logs each error status, which some tests bring about.
        problems = [line for line in self.browser.get_log("browser") if line["source"] != "network"]
        self.assertEqual(problems, [])

    def serve(self, edges=EDGES, *flags, **options):
        self.store = make_store(self, edges)
        self.server = Served(self, self.store, *flags, **options)

    def open(self, **question):
        self.browser.get(f"{self.server.url}/#{urllib.parse.urlencode(question)}")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.browser.execute_script(
            """return [...document.querySelectorAll(arguments[0])]
                 .filter((each) => each.checkVisibility()).map((each) => each.textContent)""",
            selector,
        )

    def expect(self, selector, *texts):
        try:
            eventually(lambda: self.texts(selector) == list(texts))
        except AssertionError:
            self.assertEqual(self.texts(selector), list(texts))

    def expect_part(self, selector, part):
        try:
            eventually(lambda: part in "".join(self.texts(selector)))
        except AssertionError:
            self.assertIn(part, self.texts(selector))

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def fill(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def snippets(self, label):
        self.browser.find_element("xpath", f"//*[@id='request-tabs']/*[.='{label}']").click()
        return self.texts("#curl")[0], self.texts("#sql")[0]

    def test_shows_score_chart_paths_and_nearest_nodes(self):
        self.serve()
        self.open(source="Ann", target="Dan", **TWO_STEPS)
        self.expect("#score .value", "0.6250")
        lower, upper = map(float, self.texts("#score .interval")[0].split(" to "))
        self.assertTrue(0.624 < lower <= 0.625 <= upper < 0.626)
        self.expect("#lengths .tick", "0", "1", "2")
        heights = [bar.size["height"] for bar in self.browser.find_elements("css selector", ".bar")]
        self.assertEqual(heights[:2], [0, 0])
        self.assertAlmostEqual(heights[2] / self.find(".columns").size["height"], 0.625 / 0.8, 1)
        self.expect("#paths .lane button", "Bob", "Cy")
        self.expect("#paths .share", "60%", "40%")
        self.expect("#nearest .name", "Dan", "Dana")

        self.find("#nearest li:nth-child(2) .pick").click()
        self.expect("#score .value", "0.3750")
        self.browser.back()
        self.expect("#score .value", "0.6250")
        loaded = self.browser.execute_script(
            "return performance.getEntriesByType('resource').map((each) => each.name)"
        )
        self.assertEqual({url[: len(self.server.url)] for url in loaded}, {self.server.url})

    def test_the_baseline_compares_a_score_with_that_of_a_random_source(self):
        self.serve()
        self.open(source="Ann", target="Dan", **TWO_STEPS)
        # Of the five nodes, only Ann reaches Dan in two steps.
        self.expect(".baseline", "5.0× the target's global score of 0.125")
        self.open(source="Bob", target="Dan", **TWO_STEPS)
        self.expect(".baseline", "0× the target's global score of 0.125")
        self.open(source="Ann", target="Dan", **{**TWO_STEPS, "measure": "hitting_time"})
        # One step from Cy, one or two from Bob, and the full two from the other three.
        self.expect(".baseline", "From a random node it is 1.700.")

    def test_a_baseline_says_no_more_than_the_intervals_allow(self):
        self.serve()
        self.open()
        said = self.browser.execute_async_script(
            """const [pairs, done] = arguments;
               const estimate = ([lower, value, upper]) => ({lower, value, upper});
               import("./explorer/score.js").then(({describeBaseline}) => done(pairs.map((pair) =>
                 describeBaseline(...pair.map(estimate), false)
                   .map((part) => part.textContent || part).join(""))));""",
            [
                [[0.4, 0.5, 0.6], [0, 0.01, 0.06]],
                [[0, 0.01, 0.1], [0.2, 0.2, 0.2]],
                [[0, 0.01, 0.3], [0.2, 0.2, 0.2]],
                [[0, 0, 0], [0, 0, 0]],
            ],
        )
        rest = "× the target's global score"
        self.assertEqual(said, [f"At least 6{rest}", f"Under 1{rest} of 0.200", "", ""])

    def test_dividing_out_popularity_puts_a_niche_before_a_star(self):
        fans = [(f"fan {number}", "Star", 1) for number in range(6)]
        self.serve([("Ann", "Star", 3), ("Ann", "Niche", 1), *fans])
        self.open(source="Ann", measure="transition", parameter=1, accuracy="exact")
        self.expect("#nearest .name", "Star", "Niche")
        self.expect("#power", "off")
        self.find("#popularity").send_keys(Keys.END)
        self.expect("#nearest .name", "Niche", "Star")
        self.expect("#nearest .figure", "0.250", "0.0833")
        self.browser.refresh()
        self.expect("#power", "1")
        self.browser.back()
        self.expect("#nearest .figure", "0.750", "0.250")

    def test_draws_a_community_with_its_conductance(self):
        self.serve(GROUPS)
        self.open(source="b")
        self.expect("#community .value", "0.0769")
        self.expect("#community .sizes", "4 nodes · cut 1 of volume 13")
        self.assertEqual(sorted(self.texts(".member")), list("abcd"))
        self.expect(".member.source", "b")
        for selector, edges in (".ring path", 6), (".ring path.own", 3):
            self.assertEqual(len(self.browser.find_elements("css selector", selector)), edges)
        for name, share in ("a", "none"), ("d", "25%"):
            title = self.find(f".member[data-key={name}]").get_attribute("title")
            self.assertEqual(title, f"{name}: {share} of its edges' weight leaves")
        self.find(".member[data-key=d]").click()
        self.expect("#score-title", "PageRank: b → d")
        self.expect(".member.target", "d")

    def test_draws_the_nearest_members_of_a_large_community(self):
        self.serve([(f"n{number}", f"n{number + 1}", 1) for number in range(100)])
        self.open(target="n0")
        self.expect("#community .sizes", "30 nodes · cut 1 of volume 59")
        self.find("#size option[value='100']").click()
        self.expect("#community .sizes", "50 nodes · cut 1 of volume 99")
        self.expect_part("#community", "The nearest 30 are drawn.")
        self.expect(".member", *(f"n{number}" for number in range(30)))

    def test_says_why_a_node_has_no_community(self):
        self.serve([("hub", "hub", 9), ("hub", "leaf", 1), ("alone", "hub", 0)])
        self.open(source="alone")
        self.expect("#community .empty", "This node has no edges to follow.")
        self.open(source="hub")
        self.expect_part("#community .empty", "over half of the graph's volume")

    def test_every_measure_fills_every_card(self):
        self.serve([*EDGES, ("Dan", "Dan", 1)])
        self.open(source="Ann", target="Dan")
        self.expect_part("#score", "Method")
        for option in self.browser.find_elements("css selector", "#measure option"):
            with self.subTest(option.text):
                option.click()
                self.expect_part("#score-title", option.text)
                self.expect("[aria-busy=true]")
                self.assertEqual(self.texts(".empty, .error"), [])

    def test_works_by_keyboard_alone(self):
        self.serve()
        self.open(**TWO_STEPS)
        self.expect_part("#score", "Pick a source and a target")
        self.press(Keys.TAB, Keys.TAB, "an")
        self.expect("#source-suggestions li", "Ann")
        self.press(Keys.DOWN, Keys.ENTER, Keys.TAB, Keys.TAB, "Da")
        self.expect("#target-suggestions li", "Dan", "Dana")
        self.press(Keys.DOWN, Keys.DOWN, Keys.ENTER)
        self.expect("#score .value", "0.3750")

        self.expect("[aria-busy=true]")
        for _ in range(30):
            if self.browser.switch_to.active_element.get_attribute("data-key") != "Dan":
                self.press(Keys.TAB)
        self.press(Keys.ENTER)
        self.expect("#score .value", "0.6250")
        self.expect("[aria-busy=true]")
        self.assertEqual(self.browser.switch_to.active_element.get_attribute("data-key"), "Dan")

    def test_an_edit_moves_the_score(self):
        self.serve()
        self.open(source="Ann", target="Dan", **TWO_STEPS)
        self.expect("#score .value", "0.6250")
        self.fill("#edit-source", "Bob")
        self.fill("#edit-weight", "2")
        self.find("#add").click()
        self.expect("#score .value", "0.8125")
        self.expect("#score .change", "▲ 30% from 0.625")
        self.expect("#edit-effect", "The score was 0.6250 and is 0.8125.")
        self.find("#remove").click()
        self.expect("#score .value", "0.2500")
        self.expect_part("#facts", "5 edges")
        self.find("#remove").click()
        self.expect("#edit-status", "There is no edge Bob → Dan to remove.")

    def test_a_name_like_a_tag_stays_text(self):
        self.serve([(MARKUP, "<b>", 1), ("<b>", "</script>", 1)])
        self.open(source=MARKUP, target="</script>")
        self.expect("#paths .node", MARKUP, "<b>", "</script>")
        self.expect("#nearest .name", "<b>", "</script>")
        self.expect_part("#score-title", MARKUP)
        self.expect(".member", MARKUP)
        self.find("#add").click()
        self.expect_part("#edit-status", MARKUP)
        self.expect_part("#score", "▲")
        self.fill("#target", "<")
        self.expect("#target-suggestions li", "</script>", "<b>", MARKUP)
        self.press("i>", Keys.ENTER)
        self.expect_part("#score .error", "<i>")
        self.assertEqual(self.browser.find_elements("css selector", "main img, main b"), [])

    def test_the_curl_and_sql_shown_do_what_the_page_did(self):
        self.serve([(QUOTES, MARKUP, 1), (QUOTES, "other", 3)], token="s3cret-token")
        self.open(source=QUOTES, target=MARKUP, measure="transition", parameter=1, accuracy="exact")
        self.expect_part("#login", "needs its token")
        self.press("s3cret-token", Keys.ENTER)
        self.expect("#score .value", "0.2500")
        self.find("#add").click()
        self.expect("#score .value", "0.4000")
        self.expect_part(".baseline", "3.0×")
        shown = {label: self.snippets(label) for label in self.texts("#request-tabs button")}
        self.assertEqual(
            list(shown), ["Score", "Baseline", "Lengths", "Paths", "Nearest", "Community", "Edit"]
        )
        self.find("#remove").click()
        self.expect("#score .value", "0")
        removal = self.snippets("Edit")[1]
        self.assertNotIn("s3cret-token", str(shown))

        def run(curl):
            command = ["sh", "-c", curl]
            done = subprocess.run(command, env=self.server.environment, capture_output=True)
            return json.loads(done.stdout)

        addition = shown.pop("Edit")
        self.assertEqual(run(addition[0])["edges"], 2)
        community = shown.pop("Community")
        self.assertEqual(run(community[0])["nodes"], [QUOTES])
        for curl, _ in shown.values():
            self.assertEqual(run(curl)["results"][-1]["target"], MARKUP, curl)

        self.server.kill()
        database = sqlite3.connect(":memory:", isolation_level=None)
        self.addCleanup(database.close)
        if not os.environ.get("BIWALK_SQLITE") or not hasattr(database, "enable_load_extension"):
            self.skipTest("this Python cannot load the SQLite extension")
        database.enable_load_extension(True)
        database.load_extension(os.environ["BIWALK_SQLITE"])
        database.execute(f"CREATE VIRTUAL TABLE g USING biwalk('{self.store}')")
        database.execute(addition[1])
        self.assertAlmostEqual(database.execute(shown["Score"][1]).fetchone()[2], 0.4)
        self.assertEqual(
            [row[1] for row in database.execute(shown["Nearest"][1])], ["other", MARKUP]
        )
        reply = json.loads(database.execute(community[1]).fetchone()[0])
        self.assertEqual(reply["nodes"], [QUOTES])
        for label, value in ("Lengths", 0.4), ("Paths", 0.4), ("Baseline", 0.4 / 3):
            reply = json.loads(database.execute(shown[label][1]).fetchone()[0])
            self.assertAlmostEqual(reply["results"][0]["value"], value)
        database.execute(removal)
        self.assertEqual(database.execute("SELECT target FROM g").fetchall(), [("other",)])

    def test_asks_for_the_token_and_respects_read_only(self):
        self.serve(EDGES, "--read-only", token="s3cret-token")
        self.open(source="Ann", target="Dan", **TWO_STEPS)
        self.expect_part("#login", "needs its token")
        self.press("wrong", Keys.ENTER)
        self.expect("#login-status", "That token was refused.")
        self.press("s3cret-token", Keys.ENTER)
        self.expect("#score .value", "0.6250")
        self.browser.refresh()
        self.expect("#score .value", "0.6250")
        self.expect_part("#edit-status", "read-only")
        self.assertFalse(self.find("#add").is_enabled())

    def test_empty_and_error_states_say_what_to_do(self):
        self.serve([])
        self.open()
        self.expect_part("#score", "This graph is empty")
        self.fill("#edit-source", "x")
        self.fill("#edit-target", "y" + Keys.ENTER)
        self.expect("#nearest .name", "y", "x")
        self.open(source="y", target="x")
        self.expect_part("#paths", "No path from")
        self.find("#paths button").click()
        self.expect_part("#paths", "of the score")
        self.fill("#parameter", "2" + Keys.ENTER)
        self.expect_part("#score .error", "amping")
        self.server.kill()
        self.find("#ask").click()
        self.expect_part("#score .error", "The server did not answer")
        self.expect("#score button", "Try again")

    def test_shows_that_it_is_working_while_the_server_is_busy(self):
        self.serve(EDGES, "--threads", "1")
        self.open()
        self.expect_part("#nearest", "Ann")
        self.browser.execute_script(
            """window.hog = new AbortController();
               fetch("v1/score", {method: "POST", signal: hog.signal, body: arguments[0]})
                 .catch(() => {});""",
            '{"source":"Ann","target":"Dan","method":"walks","epsilon":1e-6,"delta":1e-12}',
        )
        eventually(lambda: 'running{pool="queries"} 1' in self.server.fetch("/metrics"))
        self.open(source="Ann", target="Dan", **TWO_STEPS)
        self.expect("#score[aria-busy=true] h2", "Transition: Ann → Dan")
        self.browser.execute_script("hog.abort()")
        self.expect("#score[aria-busy=false] .value", "0.6250")

    def test_fits_a_phone(self):
        names = [f"{letter}_{'long' * 40}" for letter in "abcd"]
        self.serve([(a, b, 1) for a, b in zip(names, names[1:])])
        set_viewport(self.browser, 360, 740)
        self.open(source=names[0], target=names[-1])
        self.expect("#paths .stacked .node", *names)
        self.expect("[aria-busy=true]")
        self.assertEqual(self.browser.execute_script("return document.body.scrollWidth"), 360)

    def test_a_page_from_another_site_can_neither_read_nor_write(self):
        class BlankPage(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "text/html")
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self.serve()
        other = http.server.ThreadingHTTPServer(("127.0.0.1", 0), BlankPage)
        threading.Thread(target=other.serve_forever, daemon=True).start()
        self.addCleanup(other.server_close)
        self.addCleanup(other.shutdown)
        self.browser.get(f"http://127.0.0.1:{other.server_port}/")
        read = self.browser.execute_async_script(
            """const [url, body, done] = arguments;
               Promise.allSettled([
                 fetch(`${url}/v1/info`),
                 fetch(`${url}/v1/update`, {method: "POST", mode: "no-cors", body}),
               ]).then(([read]) => done(read.status));""",
            self.server.url,
            json.dumps({"edits": [{"do": "remove_node", "node": "Ann"}]}),
        )
        self.assertEqual(read, "rejected")
        self.assertIn('{route="/v1/update",status="403"} 1', self.server.fetch("/metrics"))
        self.assertEqual(self.server.call("info")["nodes"], 5)
        self.browser.get_log("browser")


if __name__ == "__main__":
    unittest.main()
