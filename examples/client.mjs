// Logs a user in, asks for a shell and records it, with the client library alone.
//
//   TACACS_SECRET=... node examples/client.mjs HOST PORT USER < password-file
import { randomInt } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { TacacsClient, TacacsError } from 'tacacs-agent/client';

const [address, port, user] = process.argv.slice(2);
const secret = process.env.TACACS_SECRET;
if (!user || !secret) {
  console.error('Usage: TACACS_SECRET=... node client.mjs HOST PORT USER < password-file');
  process.exit(2);
}
const password = (await text(process.stdin)).replace(/\r?\n$/, '');

async function logIn(client) {
  const who = { user, port: 'example', signal: AbortSignal.timeout(60_000) };
  const login = await client.authenticate({ ...who, password });
  console.log(`authentication: ${login.status} (${login.server})`);
  if (login.status !== 'pass') return false;

  const shell = await client.authorize({ ...who, args: ['service=shell', 'cmd='], handles: ['priv-lvl'] });
  const level = shell.args.find(({ name }) => name === 'priv-lvl')?.value ?? 'none';
  console.log(`authorization: ${shell.status}, privilege level ${level}`);
  if (shell.status !== 'pass') return false;

  const record = await client.account({
    ...who,
    record: 'start',
    args: [`task_id=${randomInt(1e9)}`, 'service=shell'],
  });
  console.log(`accounting: ${record.status}`);
  return true;
}

const client = new TacacsClient();
try {
  client.prepare({ servers: [{ name: 'main', address, port: Number(port), secret, singleConnection: true }] }).apply();
  process.exitCode = (await logIn(client)) ? 0 : 1;
} catch (error) {
  if (!(error instanceof TacacsError)) throw error;
  console.error(error.message);
  process.exitCode = error.code.startsWith('invalid') ? 2 : 3;
} finally {
  await client.close();
}
