CREATE EXTENSION citext;
CREATE TYPE water AS ENUM ('sea', 'river');
CREATE DOMAIN metres AS numeric(5,2) NOT NULL DEFAULT 0 CHECK (VALUE >= 0);
CREATE TYPE place AS (north metres, label text COLLATE "C");
CREATE SEQUENCE tickets AS integer START 100 INCREMENT 5 CYCLE;
CREATE FUNCTION feet(metres numeric) RETURNS numeric IMMUTABLE LANGUAGE sql AS 'SELECT metres * 3.28';
CREATE TABLE harbours (
  id serial PRIMARY KEY,
  master_id bigint,
  name varchar(60) NOT NULL DEFAULT 'it''s \ <?php',
  state varchar(10) CHECK (state IN ('open', 'shut')),
  kind water DEFAULT 'sea',
  depth metres,
  spot place,
  aids text[] DEFAULT '{}',
  mail citext UNIQUE,
  token uuid DEFAULT gen_random_uuid(),
  silt integer DEFAULT -1,
  depth_feet numeric GENERATED ALWAYS AS (feet(depth)) STORED,
  created timestamptz(3) DEFAULT now()
);
CREATE TABLE "Harbour Masters" (
  "No" bigint GENERATED ALWAYS AS IDENTITY (START 10) CONSTRAINT master_key PRIMARY KEY,
  harbour_id integer REFERENCES harbours DEFERRABLE INITIALLY DEFERRED,
  ticket integer DEFAULT nextval('tickets'),
  term tsrange,
  EXCLUDE USING gist (term WITH &&)
) WITH (fillfactor = 70);
ALTER TABLE harbours ADD FOREIGN KEY (master_id) REFERENCES "Harbour Masters" ON DELETE SET NULL;
CREATE UNLOGGED TABLE notices (body text, harbour_id integer REFERENCES harbours ON UPDATE RESTRICT);
CREATE TABLE a_old_harbours (closed date) INHERITS (harbours);
CREATE TABLE tides (id integer, day date, PRIMARY KEY (day, id)) PARTITION BY RANGE (day);
CREATE TABLE tides_2020 PARTITION OF tides FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
CREATE TABLE settings (mysql_engine text, no_id integer, verbatim text, indexes text, fkey integer);
CREATE INDEX ON tides (id);
CREATE INDEX ON tides_2020 (day DESC);
CREATE INDEX by_name ON harbours (lower(name), silt DESC) WHERE state IN ('open', 'half');
CREATE INDEX by_body ON notices (body text_pattern_ops NULLS FIRST) INCLUDE (harbour_id);
CREATE VIEW a_deepest AS SELECT 0::numeric AS feet;
CREATE FUNCTION deep() RETURNS SETOF harbours LANGUAGE sql AS 'SELECT * FROM harbours WHERE depth > 9';
CREATE FUNCTION harbour_count() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM harbours';
CREATE VIEW depths WITH (security_barrier) AS SELECT depth_feet AS feet FROM deep();
CREATE OR REPLACE VIEW a_deepest AS SELECT max(feet) AS feet FROM depths;
CREATE MATERIALIZED VIEW names AS SELECT name FROM harbours;
CREATE UNIQUE INDEX ON names (name);
CREATE FUNCTION announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO notices (body) VALUES ('new; ' || NEW.name);
  RETURN NEW;
END $$;
CREATE TRIGGER announce AFTER INSERT ON harbours FOR EACH ROW EXECUTE FUNCTION announce();
CREATE RULE keep AS ON DELETE TO notices DO INSTEAD NOTHING;
ALTER TABLE notices ENABLE ROW LEVEL SECURITY;
CREATE POLICY short ON notices FOR SELECT USING (length(body) < 80);
COMMENT ON TABLE harbours IS 'where boats lie';
COMMENT ON COLUMN harbours.name IS 'shown: "as is"';
COMMENT ON FUNCTION feet IS 'roughly';
COMMENT ON SCHEMA public IS 'ours';
