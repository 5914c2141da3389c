CREATE TABLE harbours (
  id int(10) unsigned NOT NULL AUTO_INCREMENT PRIMARY KEY,
  master_id mediumint,
  name varchar(60) CHARACTER SET latin1 COLLATE latin1_german1_ci NOT NULL DEFAULT 'it''s \\ <?php' COMMENT 'shown: "as is"',
  kind enum('sea','river','no') NOT NULL DEFAULT 'no',
  aids set('buoy','light'),
  depth decimal(5,2) DEFAULT -1.50,
  code int(4) zerofill,
  open tinyint(1) NOT NULL DEFAULT 0,
  flags bit(3) DEFAULT b'101',
  extra json,
  opened year,
  fathoms double AS (depth / 1.8) VIRTUAL,
  created datetime,
  modified timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
  KEY z_first (name(10), kind),
  KEY a_second (depth),
  UNIQUE KEY code (code),
  CONSTRAINT deep CHECK (depth < 900)
) DEFAULT CHARSET=utf8mb4 COMMENT='where boats lie';
CREATE TABLE `harbour-masters` (
  `1_no` mediumint NOT NULL PRIMARY KEY,
  harbour_id int(10) unsigned,
  KEY code (harbour_id) USING BTREE COMMENT 'by harbour',
  FOREIGN KEY (harbour_id) REFERENCES harbours (id) ON DELETE NO ACTION ON UPDATE CASCADE
) ROW_FORMAT=COMPACT;
ALTER TABLE harbours ADD CONSTRAINT led FOREIGN KEY (master_id) REFERENCES `harbour-masters` (`1_no`) ON DELETE SET NULL;
CREATE TABLE notices (body text, `default` varbinary(16), FULLTEXT KEY words (body)) ENGINE=MyISAM DEFAULT CHARSET=latin1;
CREATE TABLE tides (id int NOT NULL, day date NOT NULL, PRIMARY KEY (day, id)) PARTITION BY HASH (id) PARTITIONS 2;
CREATE TABLE settings (mysql_engine text, no_id int, verbatim text, indexes text, fkey int);
CREATE FUNCTION feet(metres double) RETURNS double DETERMINISTIC RETURN metres * 3.28;
CREATE ALGORITHM=MERGE SQL SECURITY INVOKER VIEW depths AS SELECT feet(depth) AS feet FROM harbours;
CREATE VIEW a_deepest AS SELECT max(feet) AS feet FROM depths;
SET @usual = @@sql_mode, sql_mode = 'PIPES_AS_CONCAT';
CREATE TRIGGER z_announce AFTER INSERT ON harbours FOR EACH ROW BEGIN
  IF NEW.open THEN INSERT INTO notices (body) VALUES ('open; ' || NEW.name); END IF;
END;
SET sql_mode = @usual;
CREATE TRIGGER a_then AFTER INSERT ON harbours FOR EACH ROW DELETE FROM tides;
CREATE PROCEDURE clear_notices() BEGIN DELETE FROM notices; DELETE FROM tides; END;
