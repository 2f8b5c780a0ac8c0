packages:
  - packages/*
  - bench

# Makes `npx pnpm@10 <script>` work in a fresh clone.
verifyDepsBeforeRun: install

# Its binary comes in a package of its own, so its install script has nothing to do.
ignoredBuiltDependencies:
  - esbuild
