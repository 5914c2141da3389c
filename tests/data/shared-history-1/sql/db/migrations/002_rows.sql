-- migrate:up transaction:false
INSERT INTO kites VALUES ('Red');
INSERT INTO gate VALUES (1);

-- migrate:down
