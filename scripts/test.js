// Runs every test/**/*.test.js, or those whose path contains one of the arguments.
import { spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync, statfsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const MEMORY_DIR = '/dev/shm';

/** In a container it is often small, or forbids running programs. */
function isMemoryDirUsable() {
  if (process.platform !== 'linux') return false;
  const mounts = readFileSync('/proc/mounts', 'utf8').split('\n');
  const [, , , flags] = mounts.findLast((line) => line.includes(` ${MEMORY_DIR} tmpfs rw`))?.split(' ') ?? [];
  if (!flags || flags.includes('noexec')) return false;
  const { bavail, bsize } = statfsSync(MEMORY_DIR);
  return bavail * bsize >= 2 ** 30;
}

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
// Flushing to a disk is slow, and no test can tell that it happened: power cuts are simulated.
if (!process.env.TMPDIR && isMemoryDirUsable()) process.env.TMPDIR = MEMORY_DIR;
// For test/support/agent.js.
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
process.env.TEST_RSA_HOST_KEY = privateKey.export({ format: 'pem', type: 'pkcs1' });

// One more than two cores, since some tests wait for a timeout.
const options = ['--test', '--test-reporter=spec', '--test-concurrency=3', '--test-timeout=900000'];
process.exit(spawnSync(process.execPath, [...options, ...files], { cwd: root, stdio: 'inherit' }).status ?? 1);
