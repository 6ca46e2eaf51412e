/** The statistics of RFC 9950. docs/client.md says what moves each. */
export interface Counters {
  connectionOpens: number;
  connectionCloses: number;
  connectionAborts: number;
  connectionFailures: number;
  connectionTimeouts: number;
  messagesSent: number;
  messagesReceived: number;
  errorsReceived: number;
  sessions: number;
  certErrors: number;
  rpkErrors: number;
}

export function zeroCounters(): Counters {
  return {
    connectionOpens: 0,
    connectionCloses: 0,
    connectionAborts: 0,
    connectionFailures: 0,
    connectionTimeouts: 0,
    messagesSent: 0,
    messagesReceived: 0,
    errorsReceived: 0,
    sessions: 0,
    certErrors: 0,
    rpkErrors: 0,
  };
}

export interface TlsDetails {
  readonly version: string;
  readonly cipherSuite: string;
  readonly resumed: boolean;
  readonly authenticatedBy: 'ca-certificate' | 'server-certificate' | 'raw-public-key' | 'psk';
  readonly peerSubject?: string;
}

export interface ServerStatus {
  readonly name: string;
  readonly address: string;
  readonly port: number;
  readonly transport: 'tls' | 'shared-secret';
  readonly counters: Readonly<Counters>;
  /** When the counters last started from zero. */
  readonly discontinuityTime: Date;
  /** `unknown` until the server has been tried with its present settings. */
  readonly reachability: 'unknown' | 'up' | 'down';
  readonly lastError?: { readonly message: string; readonly time: Date };
  /** A moving average of the time from sending a packet to its reply. */
  readonly latencyMs?: number;
  readonly openConnections: number;
  readonly outstandingRequests: number;
  /** From the latest handshake. */
  readonly tls?: TlsDetails;
  /** When our certificate, the first of the trusted certificates, and the server's certificate expire. */
  readonly expiry: { readonly client?: Date; readonly anchors?: Date; readonly peer?: Date };
}

export const STEPS = ['lookup', 'connect', 'handshake', 'identity', 'exchange'] as const;
export type Step = (typeof STEPS)[number];

export interface TestStep {
  readonly step: Step;
  readonly status: 'passed' | 'failed' | 'skipped';
  readonly detail: string;
  /** What to change, on the step that failed. */
  readonly advice?: string;
}

export interface TestReport {
  readonly server: string;
  readonly ok: boolean;
  /** All five steps, in order. */
  readonly steps: readonly TestStep[];
}

export interface ClientEvents {
  down: [{ readonly server: string; readonly reason: string }];
  up: [{ readonly server: string }];
}
