-- Every object of a SQLite database, in the order of their making.
SELECT type AS kind, name,
  (SELECT t.name FROM sqlite_schema t
   WHERE t.type IN ('table', 'view') AND t.name = s.tbl_name COLLATE NOCASE) AS owner,
  CASE WHEN type IN ('table', 'index') THEN type ELSE 'after' END AS stage,
  sql AS creation,
  printf('DROP %s "%w"', upper(type), name) AS removal
FROM sqlite_schema s
WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
  AND name NOT IN (SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow')
ORDER BY rowid
