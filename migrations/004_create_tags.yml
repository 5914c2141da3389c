UP:
  create_table:
    tags:
      name: [string, 40, not_null, unique]
      no_dates: true
    posts_tags:
      post_id: {references: posts, on_delete: cascade, primary: true}
      tag_id: {references: tags, on_delete: cascade, primary: true}
      no_id: true
      no_dates: true
