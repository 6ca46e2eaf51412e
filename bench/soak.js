// Runs the agent under faults, and fails at the first wrong outcome. docs/performance.md says what each part checks.

import { parseArgs } from 'node:util';
import { soakDisk } from './soak/disk.js';
import { soakFuzz } from './soak/fuzz.js';
import { soakKills } from './soak/kills.js';
import { soakLimits } from './soak/limits.js';
import { soakPlanes } from './soak/planes.js';
import { soakTraffic } from './soak/traffic.js';

const PARTS = {
  traffic: soakTraffic,
  kills: soakKills,
  disk: soakDisk,
  fuzz: soakFuzz,
  limits: soakLimits,
  planes: soakPlanes,
};
const FULL = {
  sessions: 100,
  requests: 1_000_000,
  kills: 10_000,
  scripts: 60,
  inputs: 1_000_000,
  slowestLoginMs: 100,
  slowLimits: true,
  longestWaitSeconds: 600,
};
// On a machine that is shared, the short form only catches a login that waits for a whole request.
const SHORT = {
  sessions: 100,
  requests: 4000,
  kills: 20,
  scripts: 3,
  inputs: 5000,
  slowestLoginMs: 1000,
  slowLimits: false,
  longestWaitSeconds: 0,
};

const options = {
  short: { type: 'boolean' },
  seed: { type: 'string', default: '1' },
  parser: { type: 'string' },
  load: { type: 'string' },
  limit: { type: 'string' },
  inputs: { type: 'string' },
  help: { type: 'boolean' },
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (
  values.help ||
  !/^\d+$/.test(values.seed + (values.inputs ?? '')) ||
  positionals.some((part) => !Object.hasOwn(PARTS, part))
) {
  console.log(
    `npm run soak -- [${Object.keys(PARTS).join('|')}]... [--short] [--seed NUMBER] [--parser NAMES] [--inputs NUMBER] [--load WORDS] [--limit WORDS]`,
  );
  process.exit(values.help ? 0 : 2);
}

for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const start = performance.now();
  const result = await PARTS[part]({
    ...(values.short ? SHORT : FULL),
    seed: Number(values.seed),
    ...(values.inputs && { inputs: Number(values.inputs) }),
    parser: values.parser,
    load: values.load,
    limit: values.limit,
  });
  console.log(`${part} passed in ${Math.round((performance.now() - start) / 1000)} s`, result);
}
