CREATE TABLE IF NOT EXISTS "schema_migrations" (version VARCHAR(128) PRIMARY KEY);
INSERT INTO schema_migrations VALUES('001');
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
INSERT INTO _cake_shared_migrations VALUES('',1,1,'kites','1:18544f709e01f1e5b587878db18fc611eaf17eb07881c869bd02f3644f2becab','fc55fd7fa1c15a5222b9782c61a22b8e2f2324de6237dbcc198f405a1a7d2ee7','2026-01-31T12:00:00Z',NULL);
INSERT INTO _cake_shared_migrations VALUES('',2,1,'rows',NULL,'',NULL,'{"direction":"up","done":1,"digest":"5b7428b9e152770a8b348cfd2fbcfc2b4ef03229fd436d0759d59e24640c2468","running":null,"undoing":null}');
CREATE TABLE kites (name TEXT);
INSERT INTO kites VALUES('Red');
