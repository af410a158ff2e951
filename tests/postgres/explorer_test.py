"""The explorer on a follower, in headless Chromium."""
import importlib.util
import pathlib
import shutil
import sys
import unittest

from following import FollowingTest
from local import eventually

if not (
    importlib.util.find_spec("selenium") and all(map(shutil.which, ["chromium", "chromedriver"]))
):
    print("skipped: this needs chromium, chromium-driver and python3-selenium")
    sys.exit(77)

sys.path.append(str(pathlib.Path(__file__).resolve().parents[1] / "server"))
from browser import start_browser  # noqa: E402


class ExplorerTest(FollowingTest):
    def test_shows_the_parts_of_a_score_and_sends_edits_to_the_table(self):
        self.insert(("a", "b", 3), ("a", "c", 1), ("b", "d", 1), ("c", "d", 1))
        follower = self.follow()
        self.catch_up(follower)
        browser = start_browser()
        self.addCleanup(browser.quit)
        browser.get(f"http://127.0.0.1:{follower.port}/#source=a&target=d")

        def text(selector):
            return browser.find_element("css selector", selector).text

        eventually(lambda: text("#parts .content").split()[:4] == ["b", "75%", "c", "25%"])
        eventually(lambda: "from a random node" in text("#score"))
        self.assertRegex(text("#facts"), "follows .*orders")
        self.assertRegex(text("#edit-status"), "follows the PostgreSQL table .*orders")
        self.assertFalse(browser.find_element("css selector", "#add").is_enabled())


if __name__ == "__main__":
    unittest.main()
