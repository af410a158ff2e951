"""The demo, and so the HAProxy configuration that the docs point to."""
import re
import subprocess
import unittest

from following import FollowingTest
from local import ROOT, Proxy, eventually


class DemoTest(unittest.TestCase):
    def test_the_ranking_follows_an_order_and_its_removal(self):
        output = subprocess.check_output(
            [ROOT / "tools" / "demo.sh", "--postgres"], stdin=subprocess.DEVNULL, text=True
        )
        rankings = [
            re.findall(r"^  (0\.\d+) +(\D+?)(?: \d+)?$", part, re.M)
            for part in output.split("\n# ")
        ]
        before, after, without, joined = filter(None, rankings)
        self.assertEqual(len(before), 3)
        self.assertIn("Sleeping bag", [item for _, item in after[:1]])
        self.assertNotEqual(after, before)
        self.assertEqual(without, before)
        self.assertCountEqual(joined, before)


class ProxyTest(FollowingTest):
    def test_it_sends_nothing_to_a_follower_without_a_token(self):
        follower = self.follow()
        eventually(follower.is_ready)
        with Proxy(follower, follower) as proxy:
            eventually(lambda: proxy.fetch("/v1/info")[0] == 503)


if __name__ == "__main__":
    unittest.main()
