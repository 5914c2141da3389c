timezone: UTC

connections:
  default: ${DATABASE_URL}

bake: {target: rust, out: web}
