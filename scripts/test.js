// Runs every test/**/*.test.js, or those whose path contains one of the arguments.
import { spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const wanted = process.argv.slice(2);
const files = readdirSync(`${root}test`, { recursive: true })
  .map((file) => `test/${file}`)
  .filter((file) => file.endsWith('.test.js') && (wanted.length === 0 || wanted.some((part) => file.includes(part))))
  .sort();
if (files.length === 0) {
  console.error(`No test file matches ${wanted.join(' or ')}.`);
  process.exit(2);
}
// Each test starts processes, and Node would read these certificates in every one. No test trusts them.
delete process.env.NODE_EXTRA_CA_CERTS;
// For test/support/agent.js.
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
process.env.TEST_RSA_HOST_KEY = privateKey.export({ format: 'pem', type: 'pkcs1' });

// One more than two cores, since some tests wait for a timeout.
const options = ['--test', '--test-reporter=spec', '--test-concurrency=3', '--test-timeout=900000'];
process.exit(spawnSync(process.execPath, [...options, ...files], { cwd: root, stdio: 'inherit' }).status ?? 1);
