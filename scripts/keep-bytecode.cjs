// Loaded by the build into each thread of a trial run, to save the bytecode.
const { chmodSync, writeFileSync } = require('node:fs');

process.on('exit', () => {
  const { script, cache } = process.mainModule.exports;
  writeFileSync(cache, script.createCachedData());
  // The agent has set its umask.
  chmodSync(cache, 0o644);
});
