CREATE TABLE "harbour masters" (
  [master no] INTEGER PRIMARY KEY, -- it's the rowid; no AUTOINCREMENT
  name NVARCHAR(40) NOT NULL COLLATE NOCASE,
  harbour INT REFERENCES harbours DEFERRABLE INITIALLY DEFERRED,
  untyped,
  "null" TEXT DEFAULT '<?php ?>',
  UNIQUE (name) ON CONFLICT IGNORE
);
CREATE TABLE harbours (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  master INT REFERENCES "harbour masters" ON DELETE SET NULL,
  depth REAL CHECK (depth > 0),
  fathoms REAL AS (depth / 1.8),
  created DATETIME DEFAULT (datetime('now'))
);
CREATE TABLE tides (harbour INT, day TEXT, lost INT REFERENCES nowhere (id), PRIMARY KEY (day, harbour)) WITHOUT ROWID, STRICT;
CREATE TABLE settings (mysql_engine TEXT, no_id INT, verbatim TEXT, indexes TEXT, fkey INT);
CREATE VIRTUAL TABLE notices USING fts5(body);
CREATE INDEX deep ON harbours (depth DESC, abs(master)) WHERE depth > 10;
CREATE INDEX lost_tides ON tides (lost)
;
CREATE VIEW a_deepest AS SELECT max(metres) FROM depths;
CREATE VIEW depths (metres) AS SELECT depth FROM harbours;
CREATE TRIGGER sound INSTEAD OF INSERT ON depths BEGIN
	INSERT INTO harbours (depth) VALUES (NEW.metres);
	INSERT INTO notices VALUES ('new; sounded');
END;
