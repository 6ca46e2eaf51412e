// Measures the agent against its peers. docs/performance.md has the method and the figures.

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { benchCommands, benchCounter, benchGrowth, benchStart } from './agent.js';
import { benchLogins } from './logins.js';
import { benchModules } from './modules.js';
import { benchNetconf } from './netconf.js';
import { benchPam } from './pam.js';
import { benchTelemetry } from './telemetry.js';
import { benchValidate } from './validate.js';

const PARTS = {
  netconf: benchNetconf,
  validate: benchValidate,
  modules: benchModules,
  logins: benchLogins,
  start: benchStart,
  commands: benchCommands,
  counter: benchCounter,
  growth: benchGrowth,
  pam: benchPam,
  telemetry: benchTelemetry,
};
const USAGE = `npm run bench -- [${Object.keys(PARTS).join('|')}]... [OPTION]...

  --netconf USER@HOST:PORT --netconf-key FILE --netconf-known-hosts FILE
      A test server with RFC 9950 and no TACACS+ servers; it is filled and emptied again. Default: a bare ssh2 echo.
  --yanglint PATH
      Default: the one on PATH.
  --cisco DIR
      vendor/cisco of the repository YangModels/yang. Without it, "modules" is left out.
  --tacacs HOST:PORT --tacacs-secret-file FILE
  --tacacs-tls HOST:PORT --tacacs-ca FILE --tacacs-cert FILE --tacacs-key FILE
  --tacacs-user NAME --tacacs-password-file FILE
      Test servers that allow single-connection mode. Default: the lab server.`;

const names = [...USAGE.matchAll(/--([a-z][a-z-]+) [A-Z]/g)].map(([, name]) => name);
const options = { ...Object.fromEntries(names.map((name) => [name, { type: 'string' }])), help: { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (values.help || positionals.some((part) => !Object.hasOwn(PARTS, part))) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}

// With it Node reads certificates at each start, which would hide our own time in every ratio to `node -e 0`.
delete process.env.NODE_EXTRA_CA_CERTS;
console.log(
  `Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n\n| Work | Ours | Against | Ratio | Target | |\n|---|---|---|---|---|---|`,
);
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS))
  await PARTS[part]({ yanglint: 'yanglint', ...values });
