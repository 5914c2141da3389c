CREATE SCHEMA audit;
CREATE TYPE audit.mood AS ENUM ('good', 'bad');
CREATE TABLE audit."Old kinds" (id INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
CREATE TABLE log (id SERIAL PRIMARY KEY, mood audit.mood);
CREATE TABLE audit.log (id SERIAL PRIMARY KEY, log_id INT REFERENCES log, seen DATE);
CREATE INDEX ON audit.log (seen);
ALTER TABLE log ADD first_entry INT REFERENCES audit.log;
COMMENT ON TABLE audit.log IS 'who did what';
CREATE VIEW audit.total AS SELECT COUNT(*) AS n FROM audit.log;
CREATE FUNCTION audit.note() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO audit.log (log_id) VALUES (NEW.id);
  RETURN NEW;
END $$;
CREATE TRIGGER noted AFTER INSERT ON log FOR EACH ROW EXECUTE FUNCTION audit.note();
