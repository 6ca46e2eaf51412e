import { dirname, resolve } from 'node:path';
import type { ErrorObject, SchemaObject, ValidateFunction } from 'ajv';
import { DEFAULT_MAX_ROUNDS } from '../authentication/crypt.js';
import type { HostUserSettings } from '../host/users.js';
import { DEFAULT_SSH_LIMITS } from '../netconf/ssh/options.js';
import { type CertToName, MAP_TYPES } from '../pki/cert-to-name.js';
import { decodeText, EncodingError } from '../text/decode.js';
import { DEFAULT_MAX_DEPTH, fromJsonNode, type JsonNode, jsonMember, parseJson } from '../text/json.js';
import { formatPosition, Source, TextError } from '../text/source.js';
import { didYouMean, quote } from '../text/wording.js';
import { readNamedFile, StartError } from './errors.js';

const MEBIBYTE = 1024 * 1024;

export const DEFAULT_LIMITS = {
  messageBytes: 32 * MEBIBYTE,
  messageElements: 1_000_000,
  nesting: DEFAULT_MAX_DEPTH,
  filterSteps: 5_000_000,
  workMilliseconds: 2000,
  sessions: 256,
  subscriptions: 1024,
  keepaliveSeconds: 15,
  keepaliveProbes: 3,
  connections: DEFAULT_SSH_LIMITS.connections,
  unauthenticatedConnections: DEFAULT_SSH_LIMITS.unauthenticatedConnections,
  loginSeconds: DEFAULT_SSH_LIMITS.loginTimeoutMs / 1000,
  loginAttempts: DEFAULT_SSH_LIMITS.loginAttempts,
  cryptRounds: DEFAULT_MAX_ROUNDS,
  queuedOutputBytes: 64 * MEBIBYTE,
  bufferedBytes: 96 * MEBIBYTE,
  configurationBytes: 32 * MEBIBYTE,
  historyBytes: 16 * MEBIBYTE,
  accountingBytes: 4 * MEBIBYTE,
  managementMegabytes: 512,
  managementSeconds: 30,
};

export interface ServerCertificate {
  readonly certificateFile: string;
  readonly privateKeyFile: string;
}

export interface Controller {
  readonly host: string;
  readonly port?: number;
}

/** The settings file; docs/settings.md says what each member means. Paths are absolute once read. */
export interface Settings {
  readonly listen: string;
  readonly keyFile?: string | undefined;
  readonly startup: boolean;
  readonly history: number;
  readonly crlFiles: readonly string[];
  readonly crlCheckSeconds: number;
  readonly expiryWarningDays: number;
  readonly logLevel: 'debug' | 'info' | 'warn' | 'error';
  readonly auditBytes: number;
  readonly callHome: readonly Controller[];
  readonly https?: (ServerCertificate & { readonly listen: string; readonly clientCertificates?: boolean }) | undefined;
  readonly netconfTls?:
    | (ServerCertificate & { readonly listen?: string | undefined; readonly callHome?: readonly Controller[] })
    | undefined;
  readonly clientCertificates?:
    | { readonly caFiles?: readonly string[] | undefined; readonly certToName: readonly CertToName[] }
    | undefined;
  readonly metrics?: { readonly listen: string } | undefined;
  readonly relay?: { readonly listen: string; readonly secretFile: string } | undefined;
  readonly hostUsers?: HostUserSettings | undefined;
  readonly limits: Readonly<typeof DEFAULT_LIMITS>;
}

export const DEFAULT_SETTINGS: Settings = {
  listen: '127.0.0.1:8830',
  startup: false,
  history: 50,
  crlFiles: [],
  crlCheckSeconds: 60,
  expiryWarningDays: 30,
  logLevel: 'info',
  auditBytes: 16 * MEBIBYTE,
  callHome: [],
  limits: DEFAULT_LIMITS,
};

const text = { type: 'string', minLength: 1 };
const absolutePath = { type: 'string', pattern: '^/[^:\\s]*$' };
const groupNames = { type: 'array', items: { type: 'string', pattern: '^[A-Za-z_][\\w.-]*$' } };
const integer = (minimum: number, maximum: number): SchemaObject => ({ type: 'integer', minimum, maximum });
const object = (properties: SchemaObject, required = Object.keys(properties)): SchemaObject => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

const controllers = { type: 'array', items: object({ host: text, port: integer(1, 65_535) }, ['host']) };
const ownFiles = { certificateFile: text, privateKeyFile: text };
const fingerprint = { type: 'string', pattern: '^(0[3-6]:)?([0-9A-Fa-f]{2}:){27,63}[0-9A-Fa-f]{2}$' };
const certToName = object({ fingerprint, mapType: { enum: MAP_TYPES }, name: text }, ['fingerprint', 'mapType']);

const SCHEMA = object(
  {
    listen: text,
    keyFile: text,
    startup: { type: 'boolean' },
    history: integer(1, 10_000),
    crlFiles: { type: 'array', items: text },
    crlCheckSeconds: integer(1, 86_400),
    expiryWarningDays: integer(0, 36_500),
    logLevel: { enum: ['debug', 'info', 'warn', 'error'] },
    auditBytes: integer(1024, 2 ** 40),
    callHome: controllers,
    https: object({ listen: text, ...ownFiles, clientCertificates: { type: 'boolean' } }, [
      'listen',
      ...Object.keys(ownFiles),
    ]),
    netconfTls: object({ listen: text, ...ownFiles, callHome: controllers }, Object.keys(ownFiles)),
    clientCertificates: object(
      { caFiles: { type: 'array', items: text }, certToName: { type: 'array', minItems: 1, items: certToName } },
      ['certToName'],
    ),
    metrics: object({ listen: text }),
    relay: object({ listen: text, secretFile: text }),
    hostUsers: object(
      {
        groups: object(Object.fromEntries(Array.from({ length: 16 }, (_, level) => [level, groupNames])), []),
        uids: object({
          first: integer(1000, 2 ** 31 - 1),
          last: { type: 'integer', minimum: { $data: '1/first' }, maximum: 2 ** 31 - 1 },
        }),
        home: absolutePath,
        shell: absolutePath,
      },
      [],
    ),
    limits: object(
      {
        ...Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, integer(1, 2 ** 31 - 1)])),
        messageBytes: integer(1024, 500 * MEBIBYTE),
        nesting: integer(16, 1000),
        keepaliveSeconds: integer(1, 3600),
        keepaliveProbes: integer(1, 100),
        managementMegabytes: integer(32, 1_000_000),
        loginSeconds: integer(1, 86_400),
        cryptRounds: integer(5000, 999_999_999),
      },
      [],
    ),
  },
  [],
);

export async function readSettings(file: string): Promise<Settings> {
  const { source, root } = parse(file);
  const { Ajv } = await import('ajv');
  const isValid: ValidateFunction<Partial<Settings>> = new Ajv({
    $data: true,
    allErrors: true,
    verbose: true,
    meta: false,
    validateSchema: false,
  }).compile(SCHEMA);
  const given: unknown = fromJsonNode(root);
  if (!isValid(given))
    throw new StartError((isValid.errors ?? []).map((error) => explain(error, root, source)).join('\n'), true);
  const settings = { ...DEFAULT_SETTINGS, ...given, limits: limitsOf(given.limits) };
  const { https, netconfTls, clientCertificates } = settings;
  if ((netconfTls || https?.clientCertificates) && !clientCertificates)
    throw new StartError(
      `${file}: netconfTls and https.clientCertificates need the setting clientCertificates, to map certificates to users`,
      true,
    );
  if (clientCertificates?.certToName.some(({ mapType, name }) => (mapType === 'specified') !== (name !== undefined)))
    throw new StartError(
      `${file}: in clientCertificates.certToName, "name" goes with the mapType "specified", and with no other`,
      true,
    );
  return withPaths(settings, (path) => resolve(dirname(file), path));
}

/** Changes each path that the settings hold. `name` is a file name that tells it from the others. */
export function withPaths(settings: Settings, change: (path: string, name: string) => string): Settings {
  const { keyFile, crlFiles, https, netconfTls, clientCertificates, relay } = settings;
  const own = ({ certificateFile, privateKeyFile }: ServerCertificate, name: string): ServerCertificate => ({
    certificateFile: change(certificateFile, `${name}.pem`),
    privateKeyFile: change(privateKeyFile, `${name}.key`),
  });
  return {
    ...settings,
    keyFile: keyFile && change(keyFile, 'storage.key'),
    crlFiles: crlFiles.map((path, index) => change(path, `crl-${index + 1}.crl`)),
    https: https && { ...https, ...own(https, 'https') },
    netconfTls: netconfTls && { ...netconfTls, ...own(netconfTls, 'netconf-tls') },
    clientCertificates: clientCertificates && {
      ...clientCertificates,
      caFiles: clientCertificates.caFiles?.map((path, index) => change(path, `client-ca-${index + 1}.pem`)),
    },
    relay: relay && { ...relay, secretFile: change(relay.secretFile, 'relay.secret') },
  };
}

/** Whoever allows larger messages means them to fit, unless they set the totals too. */
function limitsOf(given: Partial<Settings['limits']> = {}): Settings['limits'] {
  const { messageBytes, queuedOutputBytes } = { ...DEFAULT_LIMITS, ...given };
  const growth = Math.max(1, messageBytes / DEFAULT_LIMITS.messageBytes);
  return {
    ...DEFAULT_LIMITS,
    bufferedBytes: Math.max(DEFAULT_LIMITS.bufferedBytes, messageBytes + queuedOutputBytes),
    configurationBytes: Math.ceil(growth * DEFAULT_LIMITS.configurationBytes),
    managementMegabytes: Math.ceil(growth * DEFAULT_LIMITS.managementMegabytes),
    ...given,
  };
}

function parse(file: string): { source: Source; root: JsonNode } {
  let source = new Source(file, '');
  try {
    source = new Source(file, decodeText(readNamedFile(file, 'settings file'), file));
    return { source, root: parseJson(source.text) };
  } catch (error) {
    if (!(error instanceof TextError || error instanceof EncodingError)) throw error;
    throw new StartError(
      `${formatPosition(error instanceof TextError ? source.locate(error.at) : error.position)}: ${error.message}`,
      true,
    );
  }
}

function explain({ instancePath, params, message, parentSchema }: ErrorObject, root: JsonNode, source: Source): string {
  const unknown = params.additionalProperty as string | undefined;
  const steps = [...instancePath.split('/').slice(1), ...(unknown === undefined ? [] : [unknown])];
  const node = steps.reduce(
    (parent, step) => jsonMember(parent, step) ?? parent.children[Number(step)] ?? parent,
    root,
  );
  const hint =
    unknown === undefined
      ? (params.allowedValues as string[] | undefined)?.join(', ')
      : didYouMean(unknown, Object.keys(parentSchema?.properties ?? {}));
  const reason =
    unknown === undefined
      ? `${steps.join('.') || 'the settings'} ${message}`
      : `there is no setting ${quote(steps.join('.'))}`;
  return `${formatPosition(source.locate(node.at))}: ${reason}${hint ? ` (${hint})` : ''}`;
}
