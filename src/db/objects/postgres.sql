-- Every object in the schemas of the search path, with statements that name no schema; and in those
-- that the setting `cake.schemas` lists, with statements that do. The caller fills in which of the
-- path's plain tables and views are wanted, and whether that is all of them.
-- Compiling a query of this size would take far longer than running it.
SET LOCAL jit = off;
WITH spaces AS (
  SELECT oid, nspname, NOT is_on_path AS is_other,
    CASE WHEN is_on_path THEN '' ELSE quote_ident(nspname) || '.' END AS sql_prefix,
    CASE WHEN is_on_path THEN '' ELSE nspname || '.' END AS name_prefix
  FROM pg_namespace, LATERAL (SELECT nspname = ANY (current_schemas(false))) path (is_on_path)
  WHERE is_on_path OR nspname = ANY (nullif(current_setting('cake.schemas', true), '')::name[])),
-- What an extension brings, and what comes with another object.
implied AS (SELECT classid, objid FROM pg_depend WHERE deptype IN ('e', 'i') AND objsubid = 0),
rels AS (
  SELECT c.*, is_other, sql_prefix, name_prefix, sql_prefix || quote_ident(relname) AS q,
    quote_ident(n.nspname) || '.' || quote_ident(relname) AS qualified,
    name_prefix || coalesce((SELECT r.relname FROM pg_class r WHERE c.relispartition AND r.oid = pg_partition_root(c.oid)), relname) AS root,
    coalesce(' WITH (' || array_to_string(reloptions, ', ') || ')', '') AS options,
    CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END AS noun
  FROM pg_class c JOIN spaces n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND ($wanted OR relkind NOT IN ('r', 'v') OR relispartition OR is_other)
    AND c.oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_class'::regclass)),
-- What needs a table, or the type of its rows.
late AS (
  SELECT classid, objid FROM pg_depend
  WHERE refclassid = 'pg_class'::regclass AND refobjid IN (SELECT oid FROM rels)
     OR refclassid = 'pg_type'::regclass
        AND refobjid IN (SELECT unnest(ARRAY[y.oid, y.typarray]) FROM pg_type y JOIN rels ON rels.oid = y.typrelid)),
sequences AS (
  SELECT c.oid, c.relname, sql_prefix || quote_ident(c.relname) AS sql_name, name_prefix || c.relname AS label,
    c.relpersistence, d.deptype, d.refobjid AS relid, d.refobjsubid AS attnum,
    nullif(format_type(seqtypid, NULL), 'bigint') AS narrow,
    nullif(concat_ws(' ', 'INCREMENT BY ' || nullif(seqincrement, 1), 'MINVALUE ' || nullif(seqmin, 1),
      CASE WHEN seqmax <> 2::numeric ^ (8 * y.typlen - 1) - 1 THEN 'MAXVALUE ' || seqmax END,
      'START WITH ' || nullif(seqstart, CASE WHEN seqincrement > 0 THEN seqmin END),
      'CACHE ' || nullif(seqcache, 1), CASE WHEN seqcycle THEN 'CYCLE' END), '') AS options
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN spaces n ON n.oid = c.relnamespace
  JOIN pg_type y ON y.oid = seqtypid
  LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype IN ('a', 'i', 'e')
  WHERE $is_whole OR d.refobjid IS NULL OR d.refobjid IN (SELECT oid FROM rels)),
columns AS (
  SELECT a.*, y.typstorage, pg_get_expr(adbin, adrelid) AS expression,
    concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
      (SELECT 'COLLATE ' || quote_ident(collname) FROM pg_collation WHERE oid = nullif(attcollation, y.typcollation))) AS typed
  FROM pg_attribute a JOIN pg_type y ON y.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
  WHERE attnum > 0 AND NOT attisdropped
    AND attrelid IN (SELECT oid FROM rels
      UNION ALL SELECT c.oid FROM pg_class c JOIN spaces n ON n.oid = relnamespace WHERE relkind = 'c')),
-- What stands between the parentheses of a CREATE TABLE.
items (relid, part, place, item) AS (
  SELECT attrelid, 1, to_char(c.attnum, '0000'), concat_ws(' ', typed,
    CASE WHEN attnotnull AND k.convalidated IS NOT FALSE THEN concat_ws(' ',
      CASE WHEN k.conname !~ '_not_null[0-9]*$' OR obj_description(k.oid, 'pg_constraint') IS NOT NULL
        THEN 'CONSTRAINT ' || quote_ident(k.conname) END,
      'NOT NULL', CASE WHEN k.connoinherit THEN 'NO INHERIT' END) END,
    CASE attgenerated WHEN '' THEN 'DEFAULT ' || expression
      ELSE 'GENERATED ALWAYS AS (' || expression || CASE attgenerated WHEN 's' THEN ') STORED' ELSE ')' END END,
    'GENERATED ' || CASE attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END || ' AS IDENTITY',
    '(' || nullif(concat_ws(' ',
      'SEQUENCE NAME ' || quote_ident(nullif(s.relname::text, r.relname || '_' || attname || '_seq')), s.options), '') || ')')
  FROM columns c JOIN rels r ON r.oid = attrelid
  LEFT JOIN sequences s ON s.deptype = 'i' AND s.relid = attrelid AND s.attnum = c.attnum
  -- Since PostgreSQL 18, NOT NULL is a constraint with a name. One that the server chose is left out.
  LEFT JOIN pg_constraint k ON k.conrelid = attrelid AND k.contype = 'n' AND k.conkey = ARRAY[c.attnum]
  WHERE attislocal
  UNION ALL
  SELECT conrelid, 2, conname::text,
    coalesce('CONSTRAINT ' || quote_ident(nullif(conname::text, r.relname || '_pkey')) || ' ', '') || pg_get_constraintdef(k.oid)
  FROM pg_constraint k JOIN rels r ON r.oid = conrelid
  WHERE contype IN ('p', 'u', 'x', 'c') AND conislocal AND convalidated),
-- The statements that complete a table.
sequels (relid, statement) AS (
  SELECT attrelid, format('ALTER TABLE ONLY %s ALTER COLUMN %I %s', q, attname, clause)
  FROM columns JOIN rels r ON r.oid = attrelid,
    unnest(ARRAY[CASE attgenerated WHEN '' THEN 'SET DEFAULT ' || expression END,
      -- What a parent demands comes with the column. Since PostgreSQL 18, saying it again makes a constraint of the heir's own.
      CASE WHEN attnotnull AND NOT EXISTS (SELECT FROM pg_inherits JOIN pg_attribute p ON p.attrelid = inhparent
        WHERE inhrelid = r.oid AND p.attname = columns.attname AND p.attnotnull) THEN 'SET NOT NULL' END]) clause
  WHERE NOT attislocal AND clause IS NOT NULL
  UNION ALL
  SELECT conrelid, format('ALTER TABLE %s ADD CONSTRAINT %I %s', q, conname, pg_get_constraintdef(k.oid))
  FROM pg_constraint k JOIN rels r ON r.oid = conrelid WHERE contype IN ('c', 'n') AND conislocal AND NOT convalidated
  UNION ALL
  SELECT attrelid, format('COMMENT ON COLUMN %s.%I IS %L', q, attname, description)
  FROM columns JOIN rels r ON r.oid = attrelid
  JOIN pg_description ON classoid = 'pg_class'::regclass AND objoid = attrelid AND objsubid = attnum),
types AS (
  SELECT y.*, sql_prefix || quote_ident(typname) AS sql_name, name_prefix || typname AS label,
    CASE typtype WHEN 'd' THEN 'DOMAIN' ELSE 'TYPE' END AS noun,
    CASE typtype
      WHEN 'e' THEN format('ENUM (%s)',
        (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = y.oid))
      WHEN 'c' THEN format('(%s)', (SELECT string_agg(typed, ', ' ORDER BY attnum) FROM columns WHERE attrelid = typrelid))
      WHEN 'd' THEN concat_ws(' ', format_type(typbasetype, typtypmod),
        (SELECT 'COLLATE ' || quote_ident(collname) FROM pg_collation o, pg_type b
         WHERE b.oid = y.typbasetype AND o.oid = nullif(y.typcollation, b.typcollation)),
        CASE WHEN typnotnull THEN 'NOT NULL' END, 'DEFAULT ' || pg_get_expr(typdefaultbin, 0),
        (SELECT string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)), ' ' ORDER BY conname)
         FROM pg_constraint WHERE contypid = y.oid AND contype = 'c'))
    END AS body
  FROM pg_type y JOIN spaces n ON n.oid = typnamespace
  WHERE y.oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_type'::regclass) AND typtype <> 'm'),
routines AS (
  SELECT p.oid, sql_prefix || quote_ident(proname) AS sql_name, name_prefix || proname AS label,
    pg_get_function_identity_arguments(p.oid) AS arguments,
    CASE prokind WHEN 'p' THEN 'PROCEDURE' WHEN 'a' THEN 'AGGREGATE' ELSE 'FUNCTION' END AS noun,
    CASE WHEN prokind <> 'a' THEN
      replace(rtrim(pg_get_functiondef(p.oid), E'\n'), format(' %I.%I(', nspname, proname), format(' %s%I(', sql_prefix, proname))
    WHEN aggkind = 'n' AND aggmtransfn = 0 AND aggserialfn = 0 AND aggsortop = 0 THEN
      format('CREATE AGGREGATE %s%I(%s) (%s)', sql_prefix, proname, coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*'),
        concat_ws(', ', 'SFUNC = ' || aggtransfn, 'STYPE = ' || format_type(aggtranstype, NULL),
          'FINALFUNC = ' || nullif(aggfinalfn::text, '-'), CASE WHEN aggfinalextra THEN 'FINALFUNC_EXTRA' END,
          'COMBINEFUNC = ' || nullif(aggcombinefn::text, '-'), 'INITCOND = ' || quote_literal(agginitval),
          'PARALLEL = ' || CASE proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END))
    END AS creation
  FROM pg_proc p JOIN spaces n ON n.oid = pronamespace LEFT JOIN pg_aggregate ON aggfnoid = p.oid
  WHERE p.oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_proc'::regclass)),
other_spaces AS (
  SELECT oid, nspname FROM pg_namespace
  WHERE nspname !~ '^(pg_|information_schema$|public$)' AND oid NOT IN (SELECT oid FROM spaces WHERE NOT is_other)
    AND oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_namespace'::regclass)),

objects (rank, id, stage, kind, name, owner, creation, removal) AS (
  SELECT 1, oid, 'before', 'schema', nspname::text, NULL::text,
    format('CREATE SCHEMA IF NOT EXISTS %I', nspname), format('DROP SCHEMA %I', nspname)
  FROM other_spaces
  UNION ALL
  SELECT 2, oid, 'before', 'extension', extname, NULL,
    format('CREATE EXTENSION IF NOT EXISTS %I', extname)
      || coalesce((SELECT format(' SCHEMA %I', nspname) FROM other_spaces o WHERE o.oid = extnamespace),
        (SELECT format(' SCHEMA %I', nspname) FROM spaces o WHERE o.oid = extnamespace AND is_other), ''),
    format('DROP EXTENSION %I', extname)
  FROM pg_extension WHERE extname <> 'plpgsql'
  UNION ALL
  SELECT 3, s.oid, 'before', 'sequence', s.label, r.root,
    concat_ws(' ', 'CREATE', CASE s.relpersistence WHEN 'u' THEN 'UNLOGGED' END, 'SEQUENCE', s.sql_name, 'AS ' || narrow, s.options),
    'DROP SEQUENCE IF EXISTS ' || s.sql_name
  FROM sequences s LEFT JOIN rels r ON r.oid = relid WHERE deptype IS NULL OR deptype = 'a'
  UNION ALL
  SELECT 4, oid, CASE WHEN body IS NULL THEN 'never' ELSE 'before' END, lower(noun), label, NULL,
    format('CREATE %s %s AS %s', noun, sql_name, body), format('DROP %s %s', noun, sql_name)
  FROM types
  UNION ALL
  SELECT 4, oid,
    CASE WHEN creation IS NULL THEN 'never'
      WHEN oid IN (SELECT objid FROM late WHERE classid = 'pg_proc'::regclass) THEN 'after' ELSE 'before' END,
    lower(noun), format('%s(%s)', label, arguments), NULL, creation,
    format('DROP %s %s(%s)', noun, sql_name, CASE WHEN noun = 'AGGREGATE' AND arguments = '' THEN '*' ELSE arguments END)
  FROM routines
  UNION ALL
  -- The schema model has no place for another schema's tables, so they are plain objects.
  SELECT 5, r.oid, CASE WHEN is_other THEN 'before' ELSE 'table' END, 'table', name_prefix || relname, root,
    format(E'CREATE %sTABLE %s (\n  %s\n)', CASE relpersistence WHEN 'u' THEN 'UNLOGGED ' END, q, body)
      || coalesce((SELECT ' INHERITS (' || string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno) || ')'
                   FROM pg_inherits WHERE inhrelid = r.oid), '')
      || coalesce(' PARTITION BY ' || pg_get_partkeydef(r.oid), '') || options || coalesce(rest, ''),
    'DROP TABLE ' || q
  FROM rels r
  LEFT JOIN (SELECT relid, string_agg(item, E',\n  ' ORDER BY part, place) AS body FROM items GROUP BY 1) i ON i.relid = r.oid
  LEFT JOIN (SELECT relid, string_agg(E';\n' || statement, '' ORDER BY statement) AS rest FROM sequels GROUP BY 1) s ON s.relid = r.oid
  WHERE relkind IN ('r', 'p') AND NOT relispartition
  UNION ALL
  SELECT 1, oid, 'after', 'partition', name_prefix || relname, root,
    format('CREATE TABLE %s PARTITION OF %s %s', q, (SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = r.oid),
      pg_get_expr(relpartbound, oid)) || coalesce(' PARTITION BY ' || pg_get_partkeydef(oid), '') || options,
    'DROP TABLE ' || q
  FROM rels r WHERE relkind IN ('r', 'p') AND relispartition
  UNION ALL
  SELECT 6, indexrelid, CASE WHEN r.relkind = 'm' OR r.relispartition THEN 'after' WHEN is_other THEN 'before' ELSE 'index' END,
    'index', c.relname, root,
    replace(replace(pg_get_indexdef(indexrelid), ' ON ONLY ' || qualified, ' ON ' || q), ' ON ' || qualified, ' ON ' || q),
    format('DROP INDEX %s%I', sql_prefix, c.relname)
  FROM pg_index JOIN rels r ON r.oid = indrelid JOIN pg_class c ON c.oid = indexrelid
  WHERE indisvalid AND NOT c.relispartition AND c.oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_class'::regclass)
  UNION ALL
  SELECT 6, k.oid, CASE WHEN relispartition OR is_other THEN 'after' ELSE 'key' END, 'constraint', conname, root,
    format('ALTER TABLE %s ADD CONSTRAINT %I %s', q, conname, pg_get_constraintdef(k.oid)),
    format('ALTER TABLE %s DROP CONSTRAINT %I', q, conname)
  FROM pg_constraint k JOIN rels r ON r.oid = conrelid
  WHERE conparentid = 0 AND conislocal AND (contype = 'f' OR relispartition AND contype IN ('p', 'u', 'x', 'c'))
  UNION ALL
  SELECT 2, s.oid, 'after', 'sequence owner', s.label, root,
    format('ALTER SEQUENCE %s OWNED BY %s.%I', s.sql_name, q, attname), format('ALTER SEQUENCE %s OWNED BY NONE', s.sql_name)
  FROM sequences s JOIN rels r ON r.oid = relid JOIN columns c ON attrelid = relid AND c.attnum = s.attnum WHERE deptype = 'a'
  UNION ALL
  SELECT 5, oid, 'after', lower(noun), name_prefix || relname, root,
    format(E'CREATE %s %s%s AS\n%s', noun, q, options, rtrim(pg_get_viewdef(oid), ';')), format('DROP %s %s', noun, q)
  FROM rels WHERE relkind IN ('v', 'm')
  UNION ALL
  SELECT 7, g.oid, 'after', 'trigger', tgname, root,
    replace(pg_get_triggerdef(g.oid), ' ON ' || qualified, ' ON ' || q), format('DROP TRIGGER %I ON %s', tgname, q)
  FROM pg_trigger g JOIN rels r ON r.oid = tgrelid
  WHERE NOT tgisinternal
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_trigger'::regclass AND objid = g.oid AND deptype = 'P')
  UNION ALL
  SELECT 7, w.oid, 'after', 'rule', rulename, root,
    replace(rtrim(pg_get_ruledef(w.oid), ';'), ' TO ' || qualified, ' TO ' || q), format('DROP RULE %I ON %s', rulename, q)
  FROM pg_rewrite w JOIN rels r ON r.oid = ev_class WHERE rulename <> '_RETURN'
  UNION ALL
  SELECT 7, r.oid, 'after', 'policy', policyname, root,
    format('CREATE POLICY %I ON %s AS %s FOR %s TO %s', policyname, q, permissive, cmd,
      (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) role))
      || coalesce(' USING (' || qual || ')', '') || coalesce(' WITH CHECK (' || with_check || ')', ''),
    format('DROP POLICY %I ON %s', policyname, q)
  FROM pg_policies JOIN rels r ON qualified = format('%I.%I', schemaname, tablename)
  UNION ALL
  SELECT 8, r.oid, 'after', 'setting', clause, root,
    format('ALTER TABLE %s %s', q, clause), format('ALTER TABLE %s %s', q, undo)
  FROM rels r, LATERAL (
    SELECT 'ENABLE ROW LEVEL SECURITY', 'DISABLE ROW LEVEL SECURITY' WHERE relrowsecurity
    UNION ALL SELECT 'FORCE ROW LEVEL SECURITY', 'NO FORCE ROW LEVEL SECURITY' WHERE relforcerowsecurity
    UNION ALL SELECT 'REPLICA IDENTITY ' || CASE relreplident WHEN 'f' THEN 'FULL' ELSE 'NOTHING' END, 'REPLICA IDENTITY DEFAULT'
      WHERE relreplident IN ('f', 'n') AND relkind IN ('r', 'p')
    UNION ALL SELECT 'REPLICA IDENTITY USING INDEX ' || indexrelid::regclass, 'REPLICA IDENTITY DEFAULT'
      FROM pg_index WHERE indrelid = r.oid AND indisreplident
    UNION ALL SELECT 'CLUSTER ON ' || indexrelid::regclass, 'SET WITHOUT CLUSTER'
      FROM pg_index WHERE indrelid = r.oid AND indisclustered
    UNION ALL SELECT format('%s TRIGGER %I',
        CASE tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE ALWAYS' END, tgname),
      format('ENABLE TRIGGER %I', tgname)
      FROM pg_trigger WHERE tgrelid = r.oid AND tgenabled <> 'O' AND NOT tgisinternal
  ) settings (clause, undo)
  UNION ALL
  SELECT 9, objoid, 'after', 'comment', 'on ' || target, owner,
    format('COMMENT ON %s IS %L', target, description), format('COMMENT ON %s IS NULL', target)
  FROM pg_description JOIN (
    SELECT 'pg_class'::regclass, oid, 0, root, noun || ' ' || q FROM rels WHERE relkind <> 'f'
    UNION ALL SELECT 'pg_class'::regclass, r.oid, attnum, root, format('COLUMN %s.%I', q, attname)
      FROM rels r JOIN columns ON attrelid = r.oid WHERE relkind IN ('v', 'm')
    UNION ALL SELECT 'pg_class'::regclass, indexrelid, 0, root, 'INDEX ' || indexrelid::regclass
      FROM pg_index JOIN rels r ON r.oid = indrelid
    UNION ALL SELECT 'pg_class'::regclass, oid, 0, NULL, 'SEQUENCE ' || sql_name FROM sequences
    UNION ALL SELECT 'pg_constraint'::regclass, k.oid, 0, root, format('CONSTRAINT %I ON %s', conname, q)
      FROM pg_constraint k JOIN rels r ON r.oid = conrelid
    UNION ALL SELECT 'pg_trigger'::regclass, g.oid, 0, root, format('TRIGGER %I ON %s', tgname, q)
      FROM pg_trigger g JOIN rels r ON r.oid = tgrelid
    UNION ALL SELECT 'pg_type'::regclass, oid, 0, NULL, format('%s %s', noun, sql_name) FROM types WHERE body IS NOT NULL
    UNION ALL SELECT 'pg_proc'::regclass, oid, 0, NULL, format('%s %s(%s)', noun, sql_name, arguments)
      FROM routines WHERE noun <> 'AGGREGATE'
  ) targets (class, id, part, owner, target) ON classoid = class AND objoid = id AND objsubid = part
  UNION ALL
  SELECT 9, oid, 'after', 'schema comment', nspname, NULL,
    format('COMMENT ON SCHEMA %I IS %L', nspname, description), format('COMMENT ON SCHEMA %I IS %L', nspname, usual)
  FROM spaces JOIN pg_description ON classoid = 'pg_namespace'::regclass AND objoid = oid,
    LATERAL (SELECT CASE nspname WHEN 'public' THEN 'standard public schema' END) s (usual)
  WHERE description IS DISTINCT FROM usual

  -- From here on, what is only named.
  UNION ALL
  SELECT 1, oid, 'never', 'privileges on', relname, root, NULL, NULL
  FROM rels WHERE relacl <> acldefault('r', relowner)
  UNION ALL
  SELECT 1, oid, 'never', 'privileges on schema', nspname, NULL, NULL, NULL
  FROM spaces JOIN pg_namespace USING (oid, nspname) LEFT JOIN pg_init_privs ON classoid = 'pg_namespace'::regclass AND objoid = oid
  WHERE nspacl <> coalesce(initprivs, acldefault('n', nspowner))
  UNION ALL
  SELECT 1, attrelid, 'never', 'privileges on column', attname, root, NULL, NULL
  FROM columns JOIN rels r ON r.oid = attrelid WHERE attacl IS NOT NULL
  UNION ALL
  SELECT 1, oid, 'never', 'privileges on sequence', relname, NULL, NULL, NULL
  FROM sequences JOIN pg_class USING (oid, relname) WHERE relacl <> acldefault('s', relowner) AND deptype IS DISTINCT FROM 'e'
  UNION ALL
  SELECT 1, oid, 'never', 'privileges on routine', proname, NULL, NULL, NULL
  FROM pg_proc WHERE oid IN (SELECT oid FROM routines) AND proacl <> acldefault('f', proowner)
  UNION ALL
  SELECT 1, oid, 'never', 'privileges on type', typname, NULL, NULL, NULL
  FROM pg_type WHERE oid IN (SELECT oid FROM types) AND typacl <> acldefault('T', typowner)
  UNION ALL
  SELECT 1, min(oid), 'never', 'default privileges of', pg_get_userbyid(defaclrole), NULL, NULL, NULL
  FROM pg_default_acl WHERE defaclnamespace = 0 GROUP BY defaclrole
  UNION ALL
  -- Lower numbers are the server's own.
  SELECT 2, oid, 'never', 'cast', format('(%s AS %s)', castsource::regtype, casttarget::regtype), NULL, NULL,
    format('DROP CAST (%s AS %s)', castsource::regtype, casttarget::regtype)
  FROM pg_cast WHERE oid >= 16384 AND oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_cast'::regclass)
  UNION ALL
  SELECT 1, oid, 'never', 'foreign table', relname, root, NULL, 'DROP FOREIGN TABLE ' || q FROM rels WHERE relkind = 'f'
  UNION ALL
  SELECT 1, attrelid, 'never', 'storage settings of column', attname, root, NULL, NULL
  FROM columns JOIN rels r ON r.oid = attrelid
  WHERE relkind IN ('r', 'p') AND (attstorage <> typstorage OR attstattarget >= 0 OR attoptions IS NOT NULL)
  UNION ALL
  SELECT 2, objid, 'never', what.type, what.identity, NULL, NULL, format('DROP %s %s', what.type, what.identity)
  FROM pg_depend d, pg_identify_object(classid, objid, 0) what
  WHERE refclassid = 'pg_namespace'::regclass AND classid <> 'pg_extension'::regclass
    AND (classid, objid) NOT IN (SELECT * FROM implied)
    AND refobjid IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
    AND (refobjid NOT IN (SELECT oid FROM spaces)
         OR classid NOT IN ('pg_class'::regclass, 'pg_type'::regclass, 'pg_proc'::regclass))
  UNION ALL
  SELECT 3, oid, 'never', 'event trigger', evtname, NULL, NULL, format('DROP EVENT TRIGGER %I', evtname)
  FROM pg_event_trigger WHERE oid NOT IN (SELECT objid FROM implied WHERE classid = 'pg_event_trigger'::regclass)
  UNION ALL
  SELECT 3, oid, 'never', 'publication', pubname, NULL, NULL, format('DROP PUBLICATION %I', pubname) FROM pg_publication)
SELECT stage, kind, name, owner, creation, removal FROM objects ORDER BY rank, id, name
