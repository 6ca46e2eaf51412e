// Opens one connection to a server, step by step, and keeps its resumption tickets.

import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Crl } from '../../pki/crl.js';
import { Fault } from '../fault.js';
import type { Resolver } from '../names/resolver.js';
import type { Counters, Step, TlsDetails } from '../status.js';
import { type Options, type Target, timeoutOf } from '../table.js';
import { handshakeFault } from '../tls/alerts.js';
import type { Credentials } from '../tls/credentials.js';
import { judgePeer, type Peer } from '../tls/peer.js';
import { AddressBook } from './addresses.js';
import { connect, routesTo } from './dial.js';

const MAX_TICKETS = 8;

/** What all servers of one client have in common. */
export interface Policy {
  options: Options;
  crls: readonly Crl[];
  readonly resolver: Resolver;
}

/** What is known of one server's traffic. */
export interface ServerStatistics {
  counters: Counters;
  openConnections: number;
  latencyMs?: number;
  tls?: TlsDetails;
  peerExpiry?: Date;
}

export interface Link {
  readonly stream: Duplex;
  /** After this time the server must be judged afresh. */
  readonly validUntil: number;
  /** The server may yet refuse our certificate or key. */
  readonly awaitsJudgement: boolean;
}

/** One attempt to open a connection, as its owner sees and cancels it. */
export interface Opening {
  step: Step;
  address?: string;
  socket?: Socket;
  cancelled: boolean;
}

interface Ticket {
  readonly bytes: Buffer;
  readonly peer: Peer;
  /** When the full handshake that judged `peer` took place. */
  readonly judged: number;
}

const TRUSTED_AS: Readonly<Record<TlsDetails['authenticatedBy'], string>> = {
  'ca-certificate': 'its certificate chains to a trusted CA and holds the right name',
  'server-certificate': 'its certificate is a pinned one',
  'raw-public-key': 'its raw public key is a trusted one',
  psk: 'it knows the pre-shared key',
};

export class Dialer {
  readonly addresses = new AddressBook();
  #tickets: Ticket[] | undefined = [];

  constructor(
    private readonly statistics: ServerStatistics,
    private readonly policy: Policy,
    private readonly trace?: (step: Step, detail: string) => void,
  ) {}

  async open(target: Target, opening: Opening): Promise<Link> {
    if (target.unsupported)
      throw new Fault(
        'connect',
        target.unsupported,
        'Install what is missing and restart the agent, or give the server another key.',
      );
    const socket = await this.#connect(target, opening);
    if (!target.credentials) return { stream: socket, validUntil: Infinity, awaitsJudgement: false };
    opening.step = 'handshake';
    return this.#secure(socket, target, target.credentials);
  }

  /** From now on every handshake is a full one, and is judged by the CRLs of its day (RFC 9887, 3.6). */
  stopResuming(): void {
    this.#tickets = undefined;
  }

  async #connect({ settings }: Target, opening: Opening): Promise<Socket> {
    const { addresses, note } = await this.policy.resolver.resolve(settings, this.trace !== undefined);
    this.trace?.(
      'lookup',
      `the address is ${addresses.map(({ address }) => address).join(' or ')}${note ? ` (${note})` : ''}`,
    );
    opening.step = 'connect';
    const routes = this.addresses.inOrder(routesTo(addresses, settings));
    let failure: unknown;
    for (const route of routes) {
      if (opening.cancelled) break;
      const patienceMs = route === routes.at(-1) ? undefined : timeoutOf(settings) / routes.length;
      const [socket, connected] = connect(route, settings, patienceMs);
      if (!opening.socket) this.statistics.counters.connectionOpens++;
      opening.socket = socket;
      opening.address = route.address;

      try {
        await connected;
        this.trace?.('connect', `connected to ${route.address} port ${settings.port} from ${socket.localAddress}`);
        return socket;
      } catch (error) {
        failure = error;
        if (!opening.cancelled) this.addresses.failed(route.address);
      }
    }
    throw failure;
  }

  async #secure(socket: Socket, { settings }: Target, credentials: Credentials): Promise<Link> {
    const ticket = this.#takeTicket();
    const serverName = settings.sni ? settings.domainName?.replace(/\.$/, '') : undefined;
    const { stream, version, cipherSuite, proof } = await credentials
      .handshake(socket, serverName, ticket?.bytes)
      .catch((error: unknown) => Promise.reject(handshakeFault(error, credentials.material)));
    this.trace?.('handshake', `${version} with ${cipherSuite}`);
    const resumed = proof.type === 'ticket' ? ticket : undefined;
    try {
      const name = settings.domainName ?? settings.address;
      const peer = resumed?.peer ?? judgePeer(proof, credentials.material.trust, name, this.policy.crls);
      const { authenticatedBy, subject: peerSubject } = peer;
      this.trace?.('identity', `the server is trusted: ${TRUSTED_AS[authenticatedBy]}`);
      this.statistics.tls = { version, cipherSuite, resumed: resumed !== undefined, authenticatedBy, peerSubject };
      this.statistics.peerExpiry = peer.expiry;
      const judged = resumed?.judged ?? Date.now();
      if (credentials.settings.identity?.type !== 'psk')
        stream.on('session', (bytes) => this.#keep({ bytes, peer, judged }));
      return { stream, validUntil: peer.validUntil, awaitsJudgement: !resumed && proof.type !== 'psk' };
    } catch (error) {
      stream.destroy();
      if (error instanceof Fault) throw error;
      const advice = "Check the server's certificate or key.";
      const counter = proof.type === 'raw-public-key' ? 'rpkErrors' : 'certErrors';
      throw new Fault('identity', "the server's credentials cannot be read", advice, { counter });
    }
  }

  #keep(ticket: Ticket): void {
    if (this.#tickets && this.#tickets.push(ticket) > MAX_TICKETS) this.#tickets.shift();
  }

  /** Each ticket is used once (RFC 9887, 3.6). */
  #takeTicket(): Ticket | undefined {
    const ticket = this.#tickets?.pop();
    if (!ticket) return undefined;
    const until = Math.min(ticket.judged + this.policy.options.ticketLifetimeMs, ticket.peer.validUntil);
    return Date.now() < until ? ticket : this.#takeTicket();
  }
}
