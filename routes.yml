# The blog's routes. The first one that fits a request takes it.
version: 1
routes:
  - {path: /, to: Posts::index, name: home}
  - path: "/posts/{id}:{slug}"
    to: Posts::view
    name: post
    methods: [GET]
    patterns: {id: '\d+'}
    pass: [id]
  - path: "/posts/{id}/comments"
    to: Comments::add
    methods: [POST]
    patterns: {id: '\d+'}
    pass: [id]
  - {path: "/tags/{name}", to: Tags::view, name: tag, pass: [name], extensions: [rss]}
  - {path: /blog, redirect: /}

  - scope: /admin
    defaults: {prefix: Admin}
    routes:
      - resources: Posts
      - {resources: Comments, only: [index, delete]}

  - {path: "/{path}", to: Pages::view, name: page, methods: [GET], patterns: {path: '[a-z0-9/-]+'}, pass: [path]}
