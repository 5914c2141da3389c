CREATE TABLE "_cake_migrations" (
  "version" BIGINT NOT NULL,
  "format" INTEGER NOT NULL,
  "name" VARCHAR(255),
  "checksum" VARCHAR(255),
  "text_hash" VARCHAR(255),
  "applied_at" VARCHAR(255),
  "progress" TEXT,
  PRIMARY KEY ("version")
);
CREATE TABLE "_cake_seeds" (format INTEGER NOT NULL, table_name VARCHAR(128) NOT NULL, row_name CHAR(32) NOT NULL, row_mark CHAR(32) NOT NULL, PRIMARY KEY (table_name, row_name));
CREATE TABLE "_cake_slug_changes" (run INTEGER NOT NULL, batch INTEGER NOT NULL, part INTEGER NOT NULL, version INTEGER NOT NULL, command VARCHAR(20) NOT NULL, started VARCHAR(30) NOT NULL, state VARCHAR(10) NOT NULL, table_name VARCHAR(255) NOT NULL, column_name VARCHAR(255) NOT NULL, changes INTEGER NOT NULL, body TEXT NOT NULL, PRIMARY KEY (run, batch, part));
CREATE TABLE "posts" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "title" VARCHAR(80) NOT NULL,
  "slug" VARCHAR(80),
  "created" DATETIME,
  "modified" DATETIME
);
CREATE UNIQUE INDEX "posts_slug_key" ON "posts" ("slug");
INSERT INTO "_cake_migrations" VALUES (1, 1, 'posts', '1:c964724e897d2479b9f2b95d340f17c9e96ff6e1132f495e5be79dfcd36813ca', '98c3f860b7803216ee2c834e2f594655688a2d0af08dd11cacd2786067e64c55', '2026-01-31T12:00:00Z', NULL);
INSERT INTO "_cake_seeds" VALUES (1, 'posts', '99bb3ec700a3a37c2923cf3c2e8ec1a7', 'd6b5915c46057bcb005f46f6433df656');
INSERT INTO "_cake_slug_changes" VALUES (1, 1, 1, 1, 'rebuild', '2026-01-31T12:00:00Z', 'done', 'posts', 'slug', 1, '{"key":["id"],"columns":["slug"],"scope":[],"changes":[[1,"old-name","new-name",0,0]]}');
INSERT INTO "posts" VALUES (1, 'New name', 'new-name', '2026-01-31 12:00:00', NULL);
