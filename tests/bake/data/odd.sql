-- Names and shapes that break generators. `AUTO` stands for a key that counts up.
CREATE TABLE users (id AUTO, username VARCHAR(40) NOT NULL, password VARCHAR(255) NOT NULL,
  role VARCHAR(10) NOT NULL DEFAULT 'member', api_token VARCHAR(40) NOT NULL, active BOOLEAN NOT NULL DEFAULT TRUE);
CREATE TABLE profiles (id AUTO, user_id INTEGER NOT NULL UNIQUE, motto VARCHAR(80), born DATE, wakes TIME, photo BLOB);
CREATE TABLE "Order Details" ("Detail ID" AUTO, "type" VARCHAR(20) NOT NULL, "self" INTEGER, "1st-choice" VARCHAR(20),
  "Größe" FLOAT, "a""b }} {% x" VARCHAR(20),
  "status" VARCHAR(20) NOT NULL DEFAULT 'new' CHECK ("status" IN ('new', 'all', 'Self', 'it''s "so" */', '<b>')));
CREATE TABLE options (id CHAR(36) NOT NULL PRIMARY KEY, name VARCHAR(40), "match" BOOLEAN, seen DATETIME);
CREATE TABLE login (code VARCHAR(20) NOT NULL PRIMARY KEY, "key" INTEGER);
CREATE TABLE hits (url VARCHAR(80) NOT NULL, created DATETIME);
CREATE TABLE categories (id AUTO, parent_id INTEGER, lft INTEGER, rght INTEGER, name VARCHAR(40) NOT NULL);
CREATE TABLE attachments (id AUTO, model VARCHAR(20) NOT NULL, foreign_key INTEGER NOT NULL, name VARCHAR(40) NOT NULL);
CREATE TABLE phinxlog (version BIGINT NOT NULL PRIMARY KEY);
CREATE VIEW busy_urls AS SELECT url, COUNT(*) AS visits FROM hits GROUP BY url;
CREATE VIEW name_list AS SELECT username AS shown FROM users;
CREATE VIEW name_counts AS SELECT COUNT(*) AS total FROM name_list;
CREATE TABLE people (id AUTO, first_name VARCHAR(40) NOT NULL, last_name VARCHAR(40), handle VARCHAR(40));
CREATE TABLE imports (id AUTO, title VARCHAR(40) NOT NULL, slug VARCHAR(40));
CREATE TABLE visitors (id AUTO, name VARCHAR(40) NOT NULL);
CREATE TABLE models (id AUTO, email VARCHAR(10) NOT NULL, category_id INTEGER NOT NULL, shown BOOLEAN NOT NULL,
  UNIQUE (category_id, shown));
