# `id`, `created` and `modified` come by themselves, and DOWN is derived.
UP:
  create_table:
    users:
      name: [string, 80, not_null]
      email: [string, 190, not_null, unique]
      password: [string, 255, not_null]
