CREATE TABLE IF NOT EXISTS "phinxlog" (version BIGINT NOT NULL PRIMARY KEY, migration_name VARCHAR(100), start_time TIMESTAMP NULL, end_time TIMESTAMP NULL, breakpoint BOOLEAN NOT NULL DEFAULT 0);
CREATE TABLE IF NOT EXISTS "_cake_shared_migrations" (
  "series" VARCHAR(150) NOT NULL,
  "version" BIGINT NOT NULL,
  "format" INTEGER NOT NULL,
  "name" VARCHAR(255),
  "checksum" VARCHAR(255),
  "text_hash" VARCHAR(255),
  "applied_at" VARCHAR(255),
  "progress" TEXT,
  PRIMARY KEY ("series", "version")
);
INSERT INTO _cake_shared_migrations VALUES('',1,1,'Kites',NULL,'',NULL,'{"direction":"up","done":2,"digest":"0a565422db6a32488bbc939518ff07c20c2b4576e8998c3dcffbce25e0c88060","running":null,"undoing":null,"answers":[["8bf991c1",false],["20b738ea",[["n"],[0]]]]}');
CREATE TABLE `kites` (`id` INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, `name` VARCHAR(20) NOT NULL);
INSERT INTO kites VALUES(1,'Red');
CREATE INDEX "kites_name_index" ON "kites" ("name");
