# The classic format: no foreign keys, a table with no key of its own, and a written DOWN.
UP:
  create_table:
    comments:
      post_id:
      author: [string, 80, not_null]
      body: [text, not_null]
    ranks:
      post_id:
      rank: [integer, not_null]
      no_id: true
      no_dates: true
DOWN:
  drop_table: [ranks, comments]
