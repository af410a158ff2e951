"""What else might Ann buy? Run: python3 recommend.py build/biwalk.so"""

import json
import sqlite3
import sys

ORDERS = [
    ("ann", "tea", 1),
    ("ann", "cups", 1),
    ("bob", "tea", 1),
    ("bob", "honey", 3),
    ("cat", "cups", 1),
    ("cat", "jam", 1),
]

db = sqlite3.connect(":memory:")
db.enable_load_extension(True)
db.load_extension(sys.argv[1])
db.execute("CREATE VIRTUAL TABLE shop USING biwalk('shop.biwalk')")
with db:
    db.executemany(
        "INSERT INTO shop(source, target, weight, type) VALUES (?, ?, ?, 'bought')", ORDERS
    )

# Bought, then bought by, then bought; without what she has already.
walk = {"measure": "transition", "steps": 3, "path": ["bought", "^bought"], "exclude": "neighbors"}
best = db.execute("SELECT target, value FROM biwalk_top('shop', 'ann', 5, ?)", [json.dumps(walk)])
for item, value in best:
    print(f"{item} {value:.4f}")
db.close()
