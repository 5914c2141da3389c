-- migrate:up
CREATE TABLE kites (name TEXT);

-- migrate:down
DROP TABLE kites;
