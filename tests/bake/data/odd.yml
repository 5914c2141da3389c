relations:
  - {from: attachments.foreign_key, to: categories, where: "model = 'Category'"}
slugs:
  handles: {table: people, source: [first_name, last_name], column: handle, locale: de, separator: _, length: 14, reserved: [Admin]}
  imports: false
bake:
  access:
    tables: {authors: {read: everyone}, books: {read: everyone}, busy_urls: {read: everyone}}
