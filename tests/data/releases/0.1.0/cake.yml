slugs:
  posts: {url: "/posts/{slug}"}
bake: {target: rust, out: web}
