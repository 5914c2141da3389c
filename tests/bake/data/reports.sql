-- Schemas that other scaffolders were reported to get wrong. `AUTO` stands for a key that counts up.
CREATE TABLE members (id AUTO, name TEXT NOT NULL, external_id VARCHAR(20) NOT NULL);
CREATE TABLE countries (id AUTO, name TEXT NOT NULL);
CREATE TABLE orders (id AUTO, billing_country_id INTEGER NOT NULL, shipping_country_id INTEGER,
  FOREIGN KEY (billing_country_id) REFERENCES countries(id), FOREIGN KEY (shipping_country_id) REFERENCES countries(id));
CREATE TABLE systems (id AUTO, name TEXT NOT NULL, system_id VARCHAR(40));
CREATE TABLE units (id AUTO, name TEXT NOT NULL, unit_id INTEGER, FOREIGN KEY (unit_id) REFERENCES units(id));
CREATE TABLE authors (author_id AUTO, name TEXT NOT NULL);
CREATE TABLE books (book_id AUTO, title TEXT NOT NULL, author_id INTEGER NOT NULL,
  FOREIGN KEY (author_id) REFERENCES authors(author_id));
CREATE TABLE news (id AUTO, title TEXT NOT NULL);
CREATE TABLE payments (id AUTO, email VARCHAR(255) NOT NULL, amount DECIMAL(8,2) NOT NULL);
CREATE TABLE writers (id AUTO, name TEXT NOT NULL);
CREATE TABLE essays (id AUTO, writer_id INTEGER, title VARCHAR(80) NOT NULL, UNIQUE (writer_id, title),
  FOREIGN KEY (writer_id) REFERENCES writers(id));
CREATE TABLE genera (name VARCHAR(40) NOT NULL PRIMARY KEY);
CREATE TABLE plants (genus VARCHAR(40) NOT NULL, epithet VARCHAR(40) NOT NULL, note TEXT,
  FOREIGN KEY (genus) REFERENCES genera(name), PRIMARY KEY (genus, epithet));
CREATE TABLE products (id AUTO, title TEXT NOT NULL);
CREATE TABLE carts (id AUTO, title TEXT NOT NULL);
CREATE TABLE line_items (id AUTO, product_id INTEGER NOT NULL, cart_id INTEGER NOT NULL,
  FOREIGN KEY (product_id) REFERENCES products(id), FOREIGN KEY (cart_id) REFERENCES carts(id));
