UP:
  create_table:
    pages:
      parent_id: {references: pages}
      title: [string, 190, not_null]
      slug: [string, 80]
      path: [string, 190, unique]
      body: text
