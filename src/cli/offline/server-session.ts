import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../../conformance/check/usage-error.js';
import { NetconfClient, NetconfClientError, type NetconfClientOptions } from '../../netconf/client/client.js';
import { type HostKeyCheck, trustFingerprint, trustKnownHosts } from '../../netconf/client/known-hosts.js';
import { decodeText } from '../../text/decode.js';
import { inputName, readInput } from '../shared/input.js';
import { Exit, Failure } from '../shared/outcome.js';
import { askHidden } from '../shared/prompt.js';
import type { LoginFlags } from './login-options.js';

const NETCONF_PORT = 830;
const ADDRESS = /^([^:]+)@(?:\[([^\]]+)\]|([^\s:@[\]]+))(?::(\d{1,5}))?$/;
const MOST_SECONDS = 86_400;

/** Opens a session, lets `run` use it, and closes it whatever happens. */
export async function withSession<Result>(
  address: string,
  flags: LoginFlags,
  run: (client: NetconfClient) => Promise<Result>,
): Promise<Result> {
  let client: NetconfClient | undefined;
  try {
    client = await NetconfClient.connect(await clientOptions(address, flags));
    return await run(client);
  } catch (error) {
    if (!(error instanceof NetconfClientError)) throw error;
    const isSilent = ['unreachable', 'timeout', 'closed'].includes(error.code);
    const advice = error.code === 'host-key' ? '\nif you have verified that key, trust it with --host-key' : '';
    throw new Failure(isSilent ? Exit.noAnswer : Exit.refused, error.message + advice);
  } finally {
    // Ending the session releases its lock, which discards the candidate (RFC 6241, 8.3.5.2).
    await client?.close();
  }
}

async function clientOptions(address: string, flags: LoginFlags): Promise<NetconfClientOptions> {
  const [, username, bracketed, host = bracketed, digits] = ADDRESS.exec(address) ?? [];
  const port = Number(digits ?? NETCONF_PORT);
  // The text is not repeated: it may hold a password.
  if (!username || !host || port < 1 || port > 65535)
    throw new UsageError('--server takes USER@HOST, USER@HOST:PORT or USER@[IPV6]:PORT, and never a password');
  const seconds = Number(flags.timeout ?? 30);
  if (!(seconds > 0 && seconds <= MOST_SECONDS)) throw new UsageError(`--timeout takes seconds, up to ${MOST_SECONDS}`);
  const common = { host, port, username, timeoutMs: seconds * 1000, ...(await hostKeyCheck(flags, host, port)) };
  const secret =
    flags.passwordFile === undefined ? undefined : (await readTextFile(flags.passwordFile)).split(/\r?\n/)[0];
  if (flags.identity !== undefined)
    return { ...common, privateKey: await readTextFile(flags.identity), passphrase: secret };
  if (secret === undefined && !process.stdin.isTTY)
    throw new UsageError('give --identity or --password-file to log in');
  return { ...common, password: secret ?? (await askHidden(`Password of ${username}: `)) };
}

async function hostKeyCheck({ hostKey, knownHosts }: LoginFlags, host: string, port: number): Promise<HostKeyCheck> {
  if (hostKey !== undefined) {
    try {
      return trustFingerprint(hostKey);
    } catch (error) {
      throw new UsageError((error as Error).message);
    }
  }
  const file = knownHosts ?? join(homedir(), '.ssh', 'known_hosts');
  return trustKnownHosts(knownHosts === undefined && !existsSync(file) ? '' : await readTextFile(file), host, port);
}

async function readTextFile(file: string): Promise<string> {
  const bytes = await readInput(file);
  try {
    return decodeText(bytes, file);
  } catch (error) {
    throw new UsageError(`${inputName(file)}: ${(error as Error).message}`);
  }
}
