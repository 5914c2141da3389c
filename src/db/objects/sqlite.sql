-- The objects of a SQLite database, in the order of their making. The caller fills in which tables are wanted.
WITH objects AS MATERIALIZED (
  SELECT rowid AS place, * FROM sqlite_schema
  WHERE $wanted AND sql IS NOT NULL AND name NOT LIKE 'sqlite\_%' ESCAPE '\')
SELECT type AS kind, name,
  -- A trigger keeps its table's name in the case that it was typed in.
  max(CASE WHEN type IN ('table', 'view') THEN name END) OVER (PARTITION BY lower(tbl_name)) AS owner,
  CASE WHEN type IN ('table', 'index') THEN type ELSE 'after' END AS stage,
  sql AS creation,
  printf('DROP %s "%w"', upper(type), name) AS removal
FROM objects
WHERE NOT EXISTS (SELECT 1 FROM objects WHERE type = 'table' AND rootpage = 0)
  OR name NOT IN (SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow')
ORDER BY place
