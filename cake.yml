# An example app: a blog. docs/recipes.md shows what to try with it.
timezone: UTC

connections:
  default: ${DATABASE_URL:-sqlite:blog.sqlite}

prune:
  posts:
    column: modified
    older_than: 1 year
    where: "status <> 'draft'"
    dependents: {comments: delete, ranks: delete}
    archive: archives
    schedule: "0 0 * * *"

slugs:
  posts: {source: title, url: "/posts/{id}:{slug}"}
  pages: {source: title, scope: [parent_id], tree: {parent: parent_id, path: path}, url: "/{path}"}

bake: {target: rust, out: web}
