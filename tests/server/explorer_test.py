"""The explorer page in headless Chromium."""
import http.server
import importlib.util
import itertools
import json
import os
import shutil
import subprocess
import sys
import threading
import unittest
import urllib.parse

from served import ENVIRONMENT, Served, eventually, make_store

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
ORDERS = [
    {"do": "add", "source": buyer, "target": item, "weight": weight, "type": "bought"}
    for buyer, basket in [
        ("ann", {"tea": 1, "cups": 1}),
        ("bob", {"tea": 1, "honey": 3}),
        ("cat", {"cups": 1, "jam": 1}),
    ]
    for item, weight in basket.items()
]
# The next update reaches the server, or does not, and its reply is lost either way.
LOSE_A_REPLY = """
    const [arrives, send] = [arguments[0], window.fetch];
    window.fetch = async (path, init) => {
      if (path !== "v1/update") return send(path, init);
      window.fetch = send;
      if (arrives) await send(path, init);
      throw new TypeError("Failed to fetch");
    };"""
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

    def choose(self, within, label):
        self.expect("[aria-busy=true]")
        eventually(lambda: label in self.texts(f"{within} button"))
        self.find(within).find_element("xpath", f".//button[.='{label}']").click()

    def edges(self):
        nodes = self.server.call("nodes")["nodes"]
        listed = [
            edge for node in nodes for edge in self.server.call("neighbors", node=node)["edges"]
        ]
        return {(edge["source"], edge["target"]): edge["weight"] for edge in listed}

    def open_editor(self):
        self.serve()
        self.open(source="Ann", target="Bob")
        self.expect("#edit-present", "Ann → Bob weighs 3.")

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
        self.expect("#parts .name", "Bob", "Cy")
        self.expect("#parts .figure", "60%", "40%")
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
        # Of the four nodes that can take a step, only Ann reaches Dan in two.
        self.expect(".baseline", "Close. 4.0× the score from a random node, 0.156.")
        tick, line = self.find(".scale .usual").rect, self.find(".scale").rect
        self.assertAlmostEqual((tick["x"] + 1 - line["x"]) / line["width"], 0.15625 / 0.8, 2)
        self.open(source="Bob", target="Dan", **TWO_STEPS)
        self.expect(".baseline", "Out of reach. 0× the score from a random node, 0.156.")
        self.open(source="Cy", target="Dan", **{**TWO_STEPS, "measure": "hitting_time"})
        # One step from Cy, one or two from Bob, and the full two from Ann and Dan.
        self.expect(".baseline", "Close. From a random node it is 1.625.")

    def test_a_baseline_says_no_more_than_the_intervals_allow(self):
        self.serve()
        self.open()
        rest = "× the score from a random node"
        cases = {
            ((0.4, 0.5, 0.6), (0, 0.01, 0.06)): ["Close.", f"At least 6{rest}."],
            ((0.4, 0.5, 0.6), (0.01, 0.01, 0.01)): ["Very close.", f"50{rest}, 0.0100."],
            ((0.2, 0.2, 0.2), (0.2, 0.2, 0.2)): ["About average.", f"1.0{rest}, 0.200."],
            ((0, 0.01, 0.1), (0.2, 0.2, 0.2)): ["Far.", f"Under 1{rest}, 0.200."],
            ((0, 0.01, 0.3), (0.2, 0.2, 0.2)): ["Too uncertain to call close or far.", ""],
            ((0, 0, 0), (0, 0, 0)): ["Out of reach.", ""],
        }
        said = self.browser.execute_async_script(
            """const [pairs, done] = arguments;
               const estimate = ([lower, value, upper]) => ({lower, value, upper});
               import("./explorer/score.js").then(({verdictOf, describeBaseline}) => done(
                 pairs.map((pair) => pair.map(estimate))
                   .map((pair) => [verdictOf(...pair), describeBaseline(...pair, false)])));""",
            list(cases),
        )
        self.assertEqual(said, list(cases.values()))

    def test_one_click_recommends_and_the_baseline_counts_only_buyers(self):
        self.serve([])
        self.server.call("update", edits=ORDERS)
        self.open(source="ann")
        self.choose("#nearest", "Recommend by bought")
        self.expect("#nearest .name", "honey", "jam")
        self.find("#nearest .pick").click()
        self.expect("#score .value", "0.1875")
        self.expect("#parts .name", "tea")
        # From Bob it is (3/4 + 1/8) * 3/4, and from Cat 0.
        self.expect_part(".baseline", "0.67× the score from a random node, 0.281.")
        self.open(source="tea", path="bought, ^bought")
        self.choose("#nearest", "Try ^bought, bought")
        self.choose("#nearest", "Recommend along this cycle")
        self.expect("#nearest .name", "cat")

    def test_finds_a_name_whatever_its_case_and_blanks(self):
        names = ["Albert_Einstein", "DNA", "McDonald's of Ohio", "iPod", "Tie", "tIE", "Zürich"]
        crowd = [f"{start} {number}" for start in ("Al", "D", "McDonald") for number in range(70)]
        self.serve([(name, "hub", 1) for name in [*names, *crowd]])
        self.open()
        self.expect_part("#nearest", "hub")
        for typed, meant in [
            ("albert einstein", "Albert_Einstein"),
            ("dna", "DNA"),
            (" MCDONALD'S OF OHIO ", "McDonald's of Ohio"),
            ("Tie ", "Tie"),
            ("ZÜR", "Zürich"),
            ("tie", "tie"),
        ]:
            self.fill("#source", typed + Keys.ENTER)
            self.expect("#nearest-title", f"Nearest from {meant}")
        self.expect_part("#nearest .error", "tie")
        self.fill("#source", "IP")
        self.expect("#source-suggestions li", "iPod")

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
        self.find("#subtract").click()
        self.expect("#score .value", "0.6250")
        self.find("#subtract").click()
        self.expect_part("#edit-status.error", "cannot subtract 2")
        self.fill("#edit-weight", "1")
        self.find("#remove").click()
        self.expect("#score .value", "0.2500")
        self.expect_part("#facts", "5 edges")
        self.find("#remove").click()
        self.expect("#edit-status", "There is no edge Bob → Dan.")

    def test_shows_the_weight_of_an_edge_between_two_hubs(self):
        # The hubs are made last, so each is on the second page of the other's list.
        leaves = [(leaf, leaf, 0) for leaf in range(2500)]
        spokes = [edge for n, _, _ in leaves for edge in [("a", n, 1), (n, "b", 1), (n, "c", 1)]]
        self.serve([*leaves, *spokes, ("a", "b", 7)])
        self.open(source="a", target="b")
        self.expect("#edit-present", "a → b weighs 7.")
        self.fill("#edit-target", "c")
        self.expect("#edit-present", "There is no edge a → c.")

    def test_a_slow_double_click_writes_once(self):
        self.open_editor()
        self.find("#add").click()
        self.expect("#edit-status", "Added 1 to Ann → Bob.")
        self.browser.execute_script(
            """const second = new MouseEvent("click", {detail: 2, bubbles: true, cancelable: true});
               document.getElementById("add").dispatchEvent(second);"""
        )
        self.expect("#edit-status", "Added 1 to Ann → Bob.")
        self.choose("#editor", "Undo")
        self.expect("#edit-status", "Undone. Ann → Bob weighs 3.")
        self.assertEqual(self.server.call("info")["version"], 3)

    def test_removing_more_than_was_typed_is_asked_about_and_can_be_undone(self):
        self.open_editor()
        before = self.edges()
        self.find("#add").click()
        self.expect("#edit-status", "Added 1 to Ann → Bob.")
        self.find("#remove").click()
        self.expect("#edit-status", "Ann → Bob weighs 4. Remove all of it?")
        self.choose("#editor", "Subtract 1")
        self.expect("#edit-status", "Subtracted 1 from Ann → Bob.")
        self.find("#remove").click()
        self.choose("#editor", "Remove all of it")
        self.expect("#edit-present", "There is no edge Ann → Bob.")
        self.choose("#editor", "Undo")
        self.expect_part("#edit-status", "Undone")
        self.assertEqual(self.edges(), before)

    def test_asks_before_making_a_node_or_a_type_and_unmakes_the_node(self):
        self.open_editor()
        self.fill("#edit-target", "bob" + Keys.ENTER)
        self.expect("#edit-status", "This would make the node “bob”.")
        self.choose("#editor", "Use Bob")
        self.expect("#edit-present", "Ann → Bob weighs 3.")
        self.fill("#edit-type", "nows" + Keys.ENTER)
        self.expect_part("#edit-status", "the type “nows”")
        self.choose("#editor", "Cancel")
        self.assertEqual(self.server.call("info")["version"], 1)
        self.fill("#edit-type", "")
        self.fill("#edit-source", "Eve")
        self.fill("#edit-target", "Fay" + Keys.ENTER)
        self.choose("#editor", "Make them")
        self.expect_part("#facts", "7 nodes")
        self.server.call("update", edits=[{"do": "add", "source": "Dan", "target": "Fay"}])
        self.choose("#editor", "Undo")
        self.expect_part("#facts", "6 nodes · 7 edges")
        self.assertIn(("Dan", "Fay"), self.edges())

    def test_trying_again_after_a_lost_reply_writes_once(self):
        self.open_editor()
        tries = itertools.product([True, False], ["Try again", "Add"])
        for weight, (arrives, label) in enumerate(tries, 4):
            self.browser.execute_script(LOSE_A_REPLY, arrives)
            self.find("#add").click()
            self.expect_part("#edit-status", "may have been written")
            self.choose("#editor", label)
            self.expect("#edit-status", "Added 1 to Ann → Bob.")
            self.assertEqual(self.edges()["Ann", "Bob"], weight)

    def test_writes_nothing_over_a_change_that_it_has_not_shown(self):
        self.open_editor()
        self.server.call("update", edits=[{"do": "add", "source": "Cy", "target": "Ann"}])
        self.find("#add").click()
        self.expect("#edit-status", "Added 1 to Ann → Bob.")
        self.server.call("update", edits=[{"do": "add", "source": "Ann", "target": "Bob"}])
        self.choose("#editor", "Undo")
        self.expect_part("#edit-status.error", "nothing was written. Ann → Bob weighs 5.")
        self.assertEqual(self.edges()["Ann", "Bob"], 5)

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
        self.expect_part(".baseline", "1.0×")
        shown = {label: self.snippets(label) for label in self.texts("#request-tabs button")}
        self.assertEqual(
            list(shown),
            ["Score", "Baseline", "Parts", "Lengths", "Paths", "Nearest", "Community", "Edit"],
        )
        self.find("#remove").click()
        self.choose("#editor", "Remove all of it")
        self.expect("#score .value", "0")
        removal = self.snippets("Edit")[1]
        self.assertNotIn("s3cret-token", str(shown))

        def run(curl):
            command = ["sh", "-c", curl]
            done = subprocess.run(command, env=self.server.environment, capture_output=True)
            return json.loads(done.stdout)

        addition = shown.pop("Edit")
        self.assertEqual(run(addition[0])["error"]["code"], "conflict")
        self.assertEqual(run(addition[0].replace('"if_version": 1', '"if_version": 3'))["edges"], 2)
        unset = subprocess.run(["sh", "-c", addition[0]], env=ENVIRONMENT, capture_output=True)
        self.assertIn(b"BIWALK_TOKEN: set it to the server token", unset.stderr)
        community = shown.pop("Community")
        self.assertEqual(run(community[0])["nodes"], [QUOTES])
        for curl, _ in shown.values():
            self.assertEqual(run(curl)["results"][-1]["target"], MARKUP, curl)

        self.server.kill()
        if not os.environ.get("BIWALK_SQLITE") or not shutil.which("sqlite3"):
            self.skipTest("this needs the SQLite extension and shell")

        def rows(script):
            script = script.replace("build/biwalk", os.environ["BIWALK_SQLITE"])
            script = script.replace("STORE", str(self.store))
            done = subprocess.run(
                ["sqlite3", "-bail", "-json"], input=script, capture_output=True, text=True
            )
            self.assertEqual(done.stderr, "")
            return [list(row.values()) for row in json.loads(done.stdout or "[]")]

        rows(addition[1])
        self.assertAlmostEqual(rows(shown["Score"][1])[0][2], 0.4)
        self.assertEqual([row[1] for row in rows(shown["Nearest"][1])], ["other", MARKUP])
        self.assertEqual(json.loads(rows(community[1])[0][0])["nodes"], [QUOTES])
        for label in "Lengths", "Parts", "Paths", "Baseline":
            reply = json.loads(rows(shown[label][1])[0][0])
            self.assertAlmostEqual(reply["results"][0]["value"], 0.4)
        self.assertEqual(rows(removal + "SELECT target FROM g;"), [["other"]])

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
        self.choose("#editor", "Make them")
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

    def test_a_phone_shows_the_answer_to_a_source_and_whole_names(self):
        self.serve(
            [
                (f"{a} with a rather long name", f"{b} with a rather long name", 1)
                for a, b, _ in GROUPS
            ]
        )
        set_viewport(self.browser, 360, 740)

        def is_on_screen(selector):
            return self.browser.execute_script(
                """const box = document.querySelector(arguments[0]).getBoundingClientRect();
                   return box.top >= 0 && box.bottom <= innerHeight""",
                selector,
            )

        self.open()
        self.expect_part("#nearest", "long name")
        self.fill("#source", "nobody" + Keys.ENTER)
        self.expect_part("#nearest .error", "nobody")
        self.assertTrue(is_on_screen("#nearest .error"))
        self.fill("#source", "a with" + Keys.ENTER)
        self.expect_part("#community .sizes", "4 nodes")
        self.expect("[aria-busy=true]")
        self.assertTrue(is_on_screen("#nearest .pick"))
        cut = """return [...document.querySelectorAll(".member .name")]
                   .filter((name) => name.scrollWidth > name.clientWidth).length"""
        self.assertEqual(self.browser.execute_script(cut), 0)
        self.find(".member:not(.source)").click()
        self.expect_part("#score", "Method")
        self.assertTrue(is_on_screen("#score .value"))

    def test_offers_to_go_on_beyond_its_own_limits(self):
        self.serve(GROUPS)
        self.open()
        self.expect_part("#nearest", "Pick one")
        # With no time at all, a small graph reaches the limits as a large one does.
        self.browser.execute_script(
            """const send = window.fetch;
               window.fetch = (path, init) => send(path, {...init,
                 body: init.body?.replace(/"timeout_ms":\\d+/, '"timeout_ms":0')
                   .replace(/"max_work":\\d+/, '"max_work":1')});"""
        )
        self.open(source="a", target="d")
        for card in "#community", "#parts":
            self.choose(card, "Wait for the whole answer")
        self.expect("#community .value", "0.0769")
        self.expect("#parts .name", "d", "c", "b")
        self.assertNotIn("timeout_ms", "".join(self.texts(".card .content")))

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
