// User authentication on one connection (RFC 4252, RFC 4256).

import type { AuthContext, AuthenticationType, Connection, KeyboardAuthContext, PublicKeyAuthContext } from 'ssh2';
import { messageOf } from '../../text/wording.js';
import { publicKeyFault, type SshPublicKey } from './keys.js';
import { parseKey } from './library.js';

export interface SshPeer {
  readonly address: string;
  readonly port: number;
}

/** Each check gives the user's identity, or undefined to refuse. One that throws ends the connection. */
export interface SshAuthenticator<Identity extends object> {
  password(user: string, password: string, peer: SshPeer): Promise<Identity | undefined>;
  /** Whether the key is authorized. The peer has not yet proved that it holds the key, so this is not a login. */
  publicKey(user: string, key: SshPublicKey, peer: SshPeer): Identity | undefined | Promise<Identity | undefined>;
}

export interface LoginOptions<Identity extends object> {
  readonly authenticator: SshAuthenticator<Identity>;
  readonly peer: SshPeer;
  readonly maxAttempts: number;
  onLogin(identity: Identity, user: string, method: string): void;
  onRefusal(user: string, method: string): void;
  hangUp(reason: string): void;
}

const METHODS: AuthenticationType[] = ['publickey', 'password', 'keyboard-interactive'];
/** Requests that guess nothing, such as a key agent offering each of its keys, are not attempts. */
const MAX_QUESTIONS = 64;
const TOO_MANY = 'too many login attempts';

export class Login<Identity extends object> {
  readonly #options: LoginOptions<Identity>;
  #requests = 0;
  #attempts = 0;
  #accepting: (() => void) | undefined;
  #over = false;

  constructor(connection: Connection, options: LoginOptions<Identity>) {
    this.#options = options;
    allowRepeatedServiceRequest(connection);
    // ssh2 ignores the acceptance of a request that a newer one replaced, so only `ready` says who logged in.
    connection.on('ready', () => this.#accepting?.());
    connection.on('authentication', (context) => {
      this.#answer(context).catch((error: unknown) => {
        options.hangUp(`the login could not be checked: ${messageOf(error)}`);
      });
    });
  }

  /** No check starts or succeeds after this. */
  abandon(): void {
    this.#over = true;
  }

  async #answer(context: AuthContext): Promise<void> {
    if (this.#over) return;
    if (++this.#requests > this.#options.maxAttempts + MAX_QUESTIONS) return this.#options.hangUp(TOO_MANY);
    switch (context.method) {
      case 'password':
        return this.#tryPassword(context, context.password);
      case 'keyboard-interactive':
        return this.#prompt(context);
      case 'publickey':
        return context.signature ? this.#trySignature(context, context.signature) : this.#answerKeyOffer(context);
      default:
        return context.reject(METHODS);
    }
  }

  async #prompt(context: KeyboardAuthContext): Promise<void> {
    const answers = await new Promise<unknown>((resolve) => {
      context.prompt([{ prompt: 'Password: ', echo: false }], resolve);
    });
    // Anything but a list means that the client moved on to another request.
    if (Array.isArray(answers)) await this.#tryPassword(context, answers.length === 1 ? answers[0] : undefined);
  }

  // For a request to change the password, ssh2 passes an object.
  #tryPassword(context: AuthContext, password: unknown): Promise<void> {
    const { authenticator, peer } = this.#options;
    return this.#attempt(context, async () =>
      typeof password === 'string' ? authenticator.password(context.username, password, peer) : undefined,
    );
  }

  #trySignature(context: PublicKeyAuthContext, signature: Buffer): Promise<void> {
    return this.#attempt(context, async () => {
      const identity = await this.#ownerOfKey(context);
      if (!identity || !context.blob) return undefined;
      const key = parseKey(context.key.data);
      // verify() returns an Error, which is truthy, for a signature that it cannot read.
      const proven = !(key instanceof Error) && key.verify(context.blob, signature, context.hashAlgo) === true;
      return proven ? identity : undefined;
    });
  }

  async #answerKeyOffer(context: PublicKeyAuthContext): Promise<void> {
    if (!(await this.#ownerOfKey(context))) return context.reject(METHODS);
    // The answer repeats the algorithm of the request (RFC 4252, 7), which ssh2 has rewritten to ssh-rsa.
    if (context.hashAlgo) context.key.algo = context.hashAlgo === 'sha512' ? 'rsa-sha2-512' : 'rsa-sha2-256';
    context.accept();
  }

  async #ownerOfKey(context: PublicKeyAuthContext): Promise<Identity | undefined> {
    const key = { algorithm: context.key.algo, blob: context.key.data };
    const usesSha1 = key.algorithm === 'ssh-rsa' && !context.hashAlgo;
    if (usesSha1 || publicKeyFault(key)) return undefined;
    return this.#options.authenticator.publicKey(context.username, key, this.#options.peer);
  }

  async #attempt(context: AuthContext, check: () => Promise<Identity | undefined>): Promise<void> {
    const { maxAttempts, hangUp, onLogin, onRefusal } = this.#options;
    if (this.#over) return;
    // Counted before the check, since a client can start another while this one runs.
    const attempt = ++this.#attempts;
    if (attempt > maxAttempts) return hangUp(TOO_MANY);
    const identity = await check();
    if (!identity) onRefusal(context.username, context.method);
    if (this.#over) return;
    if (!identity) {
      context.reject(METHODS);
      if (attempt === maxAttempts) hangUp(TOO_MANY);
      return;
    }
    this.#accepting = () => {
      this.#over = true;
      onLogin(identity, context.username, context.method);
    };
    context.accept();
    this.#accepting = undefined;
  }
}

interface Protocol {
  _handlers: { SERVICE_REQUEST(protocol: Protocol, service: string): void };
  serviceAccept(service: string): void;
}

/**
 * paramiko asks for the authentication service before every attempt, and ssh2 hangs up on the second request.
 * Without this, ncclient could not fall back from a key to a password. ssh2 has no public hook for it.
 */
function allowRepeatedServiceRequest(connection: Connection): void {
  const { _handlers: handlers } = (connection as Connection & { _protocol: Protocol })._protocol;
  const strict = handlers.SERVICE_REQUEST;
  connection.once('authentication', () => {
    handlers.SERVICE_REQUEST = (protocol, service) =>
      service === 'ssh-userauth' ? protocol.serviceAccept(service) : strict(protocol, service);
  });
  connection.once('ready', () => {
    handlers.SERVICE_REQUEST = strict;
  });
}
