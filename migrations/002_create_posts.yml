UP:
  create_table:
    posts:
      user_id: {references: users, null: false}
      title: [string, 190, not_null]
      slug: [string, 190, unique]
      body: text
      status: {type: enum, values: [draft, published, archived], default: draft, null: false}
      comment_count: {type: integer, default: 0, null: false}
  add_index:
    posts: {columns: [status, created]}
