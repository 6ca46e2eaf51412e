// A small NETCONF client over SSH. Requests and replies are XML text, which it does not interpret.

import type { Duplex } from 'node:stream';
import { SaxesParser } from 'saxes';
import { messageOf } from '../../text/wording.js';
import { FrameDecoder, type Framing, frame } from '../framing.js';
import { NetconfClientError, openSubsystem, type SshClientOptions, type Subsystem } from './ssh.js';

export { NetconfClientError };

export interface NetconfClientOptions extends SshClientOptions {
  /** Offer only this framing. By default both are offered, and chunked is used if the server has it. */
  readonly framing?: Framing;
  /** For connecting, up to the server's hello, and then for each reply. A timeout ends the session. */
  readonly timeoutMs?: number;
  readonly maxMessageBytes?: number;
  onNotification?(xml: string): void;
}

interface Waiter {
  readonly messageId?: string;
  resolve(xml: string): void;
  reject(error: NetconfClientError): void;
}

const NAMESPACE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
const BASE: Record<Framing, string> = {
  chunked: 'urn:ietf:params:netconf:base:1.1',
  'end-of-message': 'urn:ietf:params:netconf:base:1.0',
};
const LINGER_MS = 2000;

export class NetconfClient {
  sessionId = 0;
  capabilities: readonly string[] = [];
  /** Resolves when the connection has closed, with the reason. */
  readonly closed: Promise<NetconfClientError>;
  readonly #options: NetconfClientOptions;
  readonly #offered: Framing[];
  readonly #decoder: FrameDecoder;
  readonly #subsystem: Subsystem;
  readonly #timer: NodeJS.Timeout;
  /** Replies come in the order of the requests (RFC 6241, 4.5). The first waiter is for the hello. */
  readonly #waiters: Waiter[];
  #channel: Duplex | undefined;
  #lastMessageId = 0;
  #failure: NetconfClientError | undefined;

  /** Connects, logs in and exchanges hellos. Rejects with a NetconfClientError. */
  static connect(options: NetconfClientOptions): Promise<NetconfClient> {
    return new Promise((resolve, reject) => {
      const client: NetconfClient = new NetconfClient(options, { resolve: () => resolve(client), reject });
    });
  }

  private constructor(options: NetconfClientOptions, hello: Waiter) {
    const { framing, timeoutMs = 30_000, maxMessageBytes = 256 * 1024 * 1024 } = options;
    this.#options = options;
    this.#offered = framing ? [framing] : ['chunked', 'end-of-message'];
    this.#decoder = new FrameDecoder(maxMessageBytes);
    this.#waiters = [hello];
    this.#subsystem = openSubsystem(options, {
      onOpen: (channel) => this.#start(channel),
      onFailure: (error) => this.#end(error.code, error.message),
    });
    this.#timer = setTimeout(() => {
      if (this.#waiters.length > 0) this.#end('timeout', `no answer in ${timeoutMs} ms`);
    }, timeoutMs);
    this.closed = new Promise((resolve) => {
      this.#subsystem.socket.once('close', () => resolve(this.#end('closed', 'the connection closed')));
    });
  }

  get framing(): Framing {
    return this.#decoder.framing;
  }

  /** Sends an operation, such as `<get/>`, and gives the whole `<rpc-reply>`, errors included. Calls may overlap. */
  rpc(operation: string): Promise<string> {
    const messageId = String(++this.#lastMessageId);
    return this.#request(`<rpc message-id="${messageId}" xmlns="${NAMESPACE}">${operation}</rpc>`, messageId);
  }

  /** Like `rpc`, for a whole message that is sent as it is. */
  send(message: string): Promise<string> {
    return this.#request(message);
  }

  /** Ends the session with `<close-session>`, after the replies still due. Never rejects. */
  async close(): Promise<void> {
    await this.rpc('<close-session/>').catch(() => {});
    this.#end('closed', 'the session is closed');
    await this.closed;
  }

  /** Drops the connection without a word. */
  destroy(): void {
    this.#subsystem.socket.destroy();
    this.#end('closed', 'the session is closed');
  }

  #request(message: string, messageId?: string): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      const framed = frame(message, this.framing);
      if (this.#waiters.push({ messageId, resolve, reject }) === 1) this.#timer.refresh();
      this.#channel?.write(framed);
    });
  }

  #start(channel: Duplex): void {
    this.#channel = channel;
    channel.on('error', (error) => this.#end('closed', error.message));
    channel.on('end', () => this.#end('closed', 'the server ended the session'));
    channel.on('data', (bytes: Buffer) => {
      this.#decoder.push(bytes);
      try {
        for (let xml = this.#decoder.next(); xml !== undefined; xml = this.#decoder.next()) this.#receive(xml);
      } catch (error) {
        this.#end('protocol', messageOf(error));
      }
    });
    const capabilities = this.#offered.map((framing) => `<capability>${BASE[framing]}</capability>`).join('');
    const hello = `<hello xmlns="${NAMESPACE}"><capabilities>${capabilities}</capabilities></hello>`;
    channel.write(frame(hello, 'end-of-message'));
  }

  #receive(xml: string): void {
    if (this.#failure) return;
    if (this.sessionId === 0) {
      this.#acceptHello(xml);
    } else {
      const { name, messageId } = readRoot(xml);
      if (name === 'notification') {
        this.#options.onNotification?.(xml);
        return;
      }
      const waiter = this.#waiters[0];
      if (name !== 'rpc-reply' || !waiter) throw new Error('the server sent a message that answers no request');
      if (messageId && waiter.messageId && messageId !== waiter.messageId) {
        throw new Error(`the reply to message ${waiter.messageId} was due, but another came`);
      }
    }
    this.#timer.refresh();
    this.#waiters.shift()?.resolve(xml);
  }

  #acceptHello(xml: string): void {
    const { capabilities, sessionId } = readHello(xml);
    const framing = this.#offered.find((offered) => capabilities.includes(BASE[offered]));
    if (!framing) throw new Error(`the server does not offer ${this.#offered.map((name) => BASE[name]).join(' or ')}`);
    if (!Number.isInteger(sessionId) || sessionId < 1) throw new Error("the server's hello has no valid session-id");
    this.#decoder.framing = framing;
    this.capabilities = capabilities;
    this.sessionId = sessionId;
  }

  #end(code: NetconfClientError['code'], reason: string): NetconfClientError {
    if (this.#failure) return this.#failure;
    const { host, port } = this.#options;
    const failure = new NetconfClientError(code, `${host} port ${port}: ${reason}`);
    this.#failure = failure;
    clearTimeout(this.#timer);
    for (const waiter of this.#waiters.splice(0)) waiter.reject(failure);
    const { socket, ssh } = this.#subsystem;
    if (code === 'closed' && socket.writable) {
      ssh.end();
      setTimeout(() => socket.destroy(), LINGER_MS).unref();
    } else {
      socket.destroy();
    }
    return failure;
  }
}

/** Looks only at the first tag, so that a large reply costs no more than a small one. */
function readRoot(xml: string): { name?: string; messageId?: string } {
  const start = xml.slice(0, 4096).replace(/<\?.*?\?>|<!--.*?-->/gs, '');
  const [, name, attributes = ''] = /^\s*<(?:[^\s:>]+:)?([^\s/>]+)([^>]*)/.exec(start) ?? [];
  return { name, messageId: /\smessage-id\s*=\s*["']([^"']*)/.exec(attributes)?.[1] };
}

function readHello(xml: string): { capabilities: string[]; sessionId: number } {
  const hello = { capabilities: [] as string[], sessionId: 0 };
  const parser = new SaxesParser({ xmlns: true, fileName: "the server's hello" });
  let text = '';
  const collect = (part: string): void => {
    text += part;
  };
  parser.on('text', collect);
  parser.on('cdata', collect);
  parser.on('opentag', () => {
    text = '';
  });
  parser.on('closetag', ({ local, uri }) => {
    if (uri === NAMESPACE && local === 'capability') hello.capabilities.push(text.trim());
    if (uri === NAMESPACE && local === 'session-id') hello.sessionId = Number(text);
  });
  parser.write(xml).close();
  return hello;
}
