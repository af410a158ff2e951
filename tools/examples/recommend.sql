-- What else might Ann buy? Run: sqlite3 -cmd '.load build/biwalk' < recommend.sql
CREATE TABLE orders(buyer, item, quantity);
INSERT INTO orders VALUES
  ('ann', 'tea', 1), ('ann', 'cups', 1),
  ('bob', 'tea', 1), ('bob', 'honey', 3),
  ('cat', 'cups', 1), ('cat', 'jam', 1);

CREATE VIRTUAL TABLE shop USING biwalk('shop.biwalk');
INSERT INTO shop(source, target, weight, type) SELECT buyer, item, quantity, 'bought' FROM orders;

-- Bought, then bought by, then bought; without what she has already.
SELECT printf('%s %.4f', target, value)
FROM biwalk_top('shop', 'ann', 5,
  '{"measure": "transition", "steps": 3, "path": ["bought", "^bought"], "exclude": "neighbors"}');
