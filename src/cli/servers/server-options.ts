// From the options of `server add` and `server set` to the leaves of RFC 9950.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { JsonObject } from '../../text/json.js';
import { certificateNameOf } from '../credentials/keystore.js';
import { type ChangeOptions, wholeNumber } from '../shared/changes.js';
import { commaList } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';
import { readNewSecret } from '../shared/secret-input.js';

export interface ServerOptions extends ChangeOptions {
  readonly address?: string;
  readonly port?: number;
  readonly type?: readonly string[];
  readonly timeout?: number;
  readonly singleConnection?: boolean;
  readonly sourceIp?: string;
  readonly sourceInterface?: string;
  readonly vrf?: string;
  readonly secret?: boolean;
  readonly secretFile?: string;
  readonly certificate?: string;
  readonly rawKey?: string;
  readonly psk?: string;
  readonly pskIdentity?: string;
  readonly pskHash?: string;
  readonly clientCredentials?: string;
  readonly ca?: string;
  readonly pinned?: string;
  readonly pinnedKeys?: string;
  readonly serverCredentials?: string;
  readonly domainName?: string;
  readonly sni?: boolean;
  readonly cipherSuite?: readonly string[];
}

const IDENTITIES = ['certificate', 'rawKey', 'psk', 'clientCredentials'] as const;
const TRUSTS = ['ca', 'pinned', 'pinnedKeys', 'psk'] as const;
const TLS_ONLY = [...IDENTITIES, ...TRUSTS, 'serverCredentials', 'cipherSuite'] as const;

export const wantsTls = (options: ServerOptions): boolean => TLS_ONLY.some((name) => options[name] !== undefined);

const uint16 = wholeNumber(1, 65_535);

/** `status` prints an address with its port, and other clients take it so. */
export function hostOnly(text: string): string {
  const port = /^(?:[^:]+|\[.*\]):(\d+)$/.exec(text)?.[1];
  if (port) throw new InvalidArgumentError(`Give the address alone, and --port ${port}.`);
  return text;
}

export function addServerOptions(command: Command): Command {
  const identity = (flags: string, description: string): Option => {
    const option = new Option(flags, description);
    return option.conflicts(IDENTITIES.filter((name) => name !== option.attributeName()));
  };
  return command
    .optionsGroup('Reaching the server:')
    .option('--port <PORT>', 'by default 49 with a shared secret, 300 with TLS', uint16)
    .option('--type <SERVICES>', 'of authentication,authorization,accounting; by default all', commaList)
    .option('--timeout <SECONDS>', 'how long to wait before trying the next server; by default 5', uint16)
    .option('--single-connection', 'offer to carry many sessions on one connection')
    .option('--no-single-connection', 'use a connection for each session')
    .addOption(new Option('--source-ip <ADDRESS>', 'connect from this address').conflicts('sourceInterface'))
    .option('--source-interface <NAME>', 'connect from the address of this interface')
    .option('--vrf <NAME>', 'connect through this VRF device')
    .optionsGroup('A shared secret:')
    .addOption(new Option('--secret', 'ask for it, or read a line of standard input').conflicts([...TLS_ONLY]))
    .addOption(new Option('--secret-file <FILE>', 'read it from a file').conflicts([...TLS_ONLY, 'secret']))
    .optionsGroup('TLS, who we are (one of these; see "key"):')
    .addOption(identity('--certificate <KEY>', 'a key of the keystore, with its certificate'))
    .addOption(identity('--raw-key <KEY>', 'a key of the keystore, as a raw public key'))
    .addOption(identity('--psk <KEY>', 'a pre-shared key of the keystore, which also proves the server'))
    .addOption(identity('--client-credentials <ID>', 'an entry of client-credentials'))
    .option('--psk-identity <TEXT>', "the server's name for the pre-shared key; by default KEY")
    .addOption(new Option('--psk-hash <HASH>', 'by default sha-256').choices(['sha-256', 'sha-384']))
    .optionsGroup('TLS, whom we trust (those given replace all earlier ones; see "trust"):')
    .option('--ca <BAG>', 'a server whose certificate comes from one of these authorities')
    .option('--pinned <BAG>', 'a server that shows one of these very certificates')
    .option('--pinned-keys <BAG>', 'a server that shows one of these raw public keys')
    .addOption(new Option('--server-credentials <ID>', 'an entry of server-credentials').conflicts(TRUSTS.slice(0, -1)))
    .optionsGroup('TLS, the handshake:')
    .option('--domain-name <NAME>', "the name that the server's certificate must hold; by default its address")
    .option('--sni', 'send the domain name in the handshake')
    .option('--no-sni', 'do not send it')
    .option('--cipher-suite <SUITES>', 'offer only these, such as TLS_AES_256_GCM_SHA384', commaList);
}

async function clientIdentity(options: ServerOptions): Promise<JsonObject | undefined> {
  const { certificate, rawKey, psk, pskIdentity, pskHash, clientCredentials } = options;
  if (psk !== undefined)
    return {
      'tls13-epsk': { 'central-keystore-reference': psk, 'external-identity': pskIdentity ?? psk, hash: pskHash },
    };
  if ((pskIdentity ?? pskHash) !== undefined) throw new Failure(Exit.usage, '--psk-identity and --psk-hash need --psk');
  if (rawKey !== undefined) return { 'raw-private-key': { 'central-keystore-reference': rawKey } };
  if (clientCredentials !== undefined) return { 'credentials-reference': clientCredentials };
  if (certificate === undefined) return undefined;
  const reference = { 'asymmetric-key': certificate, certificate: await certificateNameOf(options, certificate) };
  return { certificate: { 'central-keystore-reference': reference } };
}

function serverAuthentication({
  ca,
  pinned,
  pinnedKeys,
  psk,
  serverCredentials,
}: ServerOptions): JsonObject | undefined {
  if (serverCredentials !== undefined) return { 'credentials-reference': serverCredentials };
  if ((ca ?? pinned ?? pinnedKeys ?? psk) === undefined) return undefined;
  const bag = (name: string | undefined): JsonObject | undefined =>
    name === undefined ? undefined : { 'central-truststore-reference': name };
  return {
    'ca-certs': bag(ca),
    'ee-certs': bag(pinned),
    'raw-public-keys': bag(pinnedKeys),
    'tls13-epsks': psk === undefined ? undefined : [null],
  };
}

/** The members of a server entry that the options give. */
export async function serverMembers(options: ServerOptions): Promise<JsonObject> {
  const suites = options.cipherSuite?.map((suite) => suite.toUpperCase());
  const hasSecret = options.secret || options.secretFile !== undefined;
  const members = {
    address: options.address,
    port: options.port,
    'server-type': options.type?.join(' '),
    timeout: options.timeout,
    'single-connection': options.singleConnection,
    'source-ip': options.sourceIp,
    'source-interface': options.sourceInterface,
    'vrf-instance': options.vrf,
    'domain-name': options.domainName,
    'sni-enabled': options.sni,
    'client-identity': await clientIdentity(options),
    'server-authentication': serverAuthentication(options),
    'hello-params': suites && { 'cipher-suites': { 'cipher-suite': suites } },
    'shared-secret': hasSecret ? await readNewSecret('shared secret', options.secretFile) : undefined,
  };
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));
}
