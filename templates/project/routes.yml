# The first route that fits a request takes it. `cake bake` lists the baked app's own in web/routes.yml.
version: 1
routes:
  - {path: /, to: Home::index, name: home}
