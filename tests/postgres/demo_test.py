"""The demo, and so the HAProxy configuration that the docs point to."""
import re
import subprocess
import unittest

from local import ROOT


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


if __name__ == "__main__":
    unittest.main()
