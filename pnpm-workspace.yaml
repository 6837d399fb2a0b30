packages:
  - packages/*

# Sherd builds its own LevelDB binding, and the others work without their install scripts.
ignoredBuiltDependencies:
  - classic-level
  - esbuild
  - msgpackr-extract
