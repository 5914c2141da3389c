UP:
  create_table:
    posts:
      title: [string, 80, not_null]
      slug: [string, 80, unique]
