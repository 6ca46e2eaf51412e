import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { SECRET, serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { inOwnNetwork } from '../support/namespace.js';
import { scratchDir } from '../support/scratch.js';
import { alice, lab } from '../support/tacacs.js';

const FAULTS = {
  full: {
    cause: (disk) => assert.throws(() => writeFileSync(`${disk}/filler`, Buffer.alloc(1 << 20)), { code: 'ENOSPC' }),
    mend: (disk) => rmSync(`${disk}/filler`),
    message: /no space left/,
  },
  'read-only': {
    cause: (disk) => execFileSync('mount', ['-o', 'remount,ro', disk]),
    mend: (disk) => execFileSync('mount', ['-o', 'remount,rw', disk]),
    message: /read-only file system/,
  },
};

inOwnNetwork(import.meta.url, [], () => {
  for (const [name, { cause, mend, message }] of Object.entries(FAULTS)) {
    test(`a ${name} disk refuses the commit and leaves the client as it was`, async (t) => {
      const disk = scratchDir();
      execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', disk]);
      t.after(() => execFileSync('umount', ['--lazy', disk]));
      const { port } = await lab(t, { secret: SECRET });
      const stateDir = `${disk}/state`;
      let agent = await startAgent(t, { stateDir, config: tacacsConfig({ server: [serverEntry('a', port)] }) });
      const patch = (config) => agent.cli(['patch', '/', '-'], { input: JSON.stringify(config) });
      const login = async () =>
        (await agent.cli(['aaa', 'authenticate', alice.user], { input: alice.password })).status;

      cause(disk);
      const refused = await patch(
        tacacsConfig({ server: [{ name: 'a', 'shared-secret': 'another' }] }, { location: 'x'.repeat(20_000) }),
      );
      assert.equal(refused.status, 1);
      assert.match(refused.stderr, message);
      assert.equal(await login(), 0);

      mend(disk);
      assert.equal((await patch({ 'ietf-system:system': { contact: 'later' } })).status, 0);
      await agent.stop('SIGKILL');
      agent = await startAgent(t, { stateDir });
      const { contact, location } = JSON.parse((await agent.cli(['get', '/ietf-system:system'])).stdout)[
        'ietf-system:system'
      ];
      assert.deepEqual([contact, location, await login()], ['later', undefined, 0]);
    });
  }
});
