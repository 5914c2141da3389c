-- The prune and slug workload for an empty MariaDB or MySQL database.
SET NAMES utf8mb4;

CREATE TABLE posts (
  id INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY,
  title VARCHAR(255) NOT NULL,
  slug VARCHAR(191),
  body TEXT NOT NULL,
  created DATETIME NOT NULL,
  modified DATETIME NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;

CREATE TABLE comments (
  id INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY,
  post_id INTEGER NOT NULL,
  body TEXT NOT NULL,
  created DATETIME NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;

CREATE TABLE ranks (
  post_id INTEGER NOT NULL,
  `rank` INTEGER NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;

CREATE TEMPORARY TABLE stems (k INTEGER PRIMARY KEY, stem VARCHAR(40) NOT NULL) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;
INSERT INTO stems (k, stem) VALUES
  (0, 'Café crème'), (1, 'Release notes'),
  (2, 'Über die Brücke'), (3, 'Hello, World!'),
  (4, 'Señor Niño'), (5, 'Apollo 11'),
  (6, 'Smørrebrød på dansk'), (7, 'How to bake a cake'),
  (8, 'Zażółć gęślą jaźń'), (9, 'Q&A: what is new?'),
  (10, 'Crème brûlée'), (11, 'Weekly digest'),
  (12, 'São Paulo à noite'), (13, 'Tips / tricks'),
  (14, 'Straße und Größe'), (15, 'Cafe creme');

-- shift: seconds from the cutoff to `modified`; below zero for 50 ids in every 100.
-- Titles: an id ending in 0 has a bare stem; one ending in 5 repeats the title before it.
SET /*M!100202 max_recursive_iterations */ /*!80000 cte_max_recursion_depth */ = 99999999;
INSERT INTO posts (id, title, slug, body, created, modified)
SELECT n,
  CASE WHEN n % 10 = 0 THEN stem ELSE CONCAT(stem, ' ', label) END,
  NULL,
  substr(CONCAT('Post ', n, '. ',
    'Flour, butter, sugar and eggs go into one bowl. Stir until smooth, pour into a lined tin and bake for forty minutes. Let it cool on a rack, dust with cocoa and cut it into twelve even slices to share.'),
    1, 200),
  TIMESTAMP '2026-01-01 00:00:00' + INTERVAL (shift - (n % 400) * 86400) SECOND,
  TIMESTAMP '2026-01-01 00:00:00' + INTERVAL (shift) SECOND
FROM (
  SELECT n,
    CASE WHEN n % 10 = 5 THEN n - 1 ELSE n END AS label,
    CASE WHEN n % 10 = 0 THEN n DIV 10 WHEN n % 10 = 5 THEN n - 1 ELSE n END % 16 AS stem_key,
    CASE WHEN (n * 37) % 100 < 50
      THEN -1 - ((n - 1) * 7919) % 31536000
      ELSE ((n - 2) * 7919) % 2592000
    END AS shift
  FROM (WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 100000) SELECT n FROM up) AS numbers
) AS plan
LEFT JOIN stems ON stems.k = plan.stem_key
ORDER BY n;

-- Five comments a post, one in each fifth of the table.
INSERT INTO comments (id, post_id, body, created)
SELECT pass * 100000 + posts.id, posts.id,
  CONCAT('Comment ', (pass + 1), ' on post ', posts.id, ': tried it, and it came out well.'),
  posts.created
FROM (SELECT 0 AS pass UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4) AS passes
CROSS JOIN posts
ORDER BY 1;

-- Three ranks a post; the first and the third are identical rows.
INSERT INTO ranks (post_id, `rank`)
SELECT posts.id, (posts.id + pass % 2) % 5 + 1
FROM (SELECT 0 AS pass UNION ALL SELECT 1 UNION ALL SELECT 2) AS passes
CROSS JOIN posts
ORDER BY pass, posts.id;

DROP TABLE stems;

CREATE INDEX comments_post_id ON comments (post_id); -- fkindex
CREATE INDEX ranks_post_id ON ranks (post_id); -- fkindex

ANALYZE TABLE posts, comments, ranks;
