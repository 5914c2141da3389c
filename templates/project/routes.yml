# The first route that fits a request takes it. While this file is as it was made, `cake routes`
# shows the baked app's own instead, which `cake bake` lists in web/routes.yml.
version: 1
routes:
  - {path: /, to: Home::index, name: home}
