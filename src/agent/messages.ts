// Every message between the two planes. All of it is plain data.

import type { MessagePort } from 'node:worker_threads';
import type { ManagementEvent } from '../aaa/accounting.js';
import type { QueueState } from '../aaa/accounting-queue.js';
import type { AaaRequest, Verdict } from '../aaa/operations.js';
import type { Applicant, LoginPolicy, ShellVerdict } from '../aaa/shell.js';
import type { Capabilities } from '../tacacs/capabilities.js';
import type { ServerSettings } from '../tacacs/settings.js';
import type { ServerStatus, TestReport } from '../tacacs/status.js';
import type { Options } from '../tacacs/table.js';
import { messageOf } from '../text/wording.js';
import { StartError } from './errors.js';
import type { Settings } from './settings.js';

export interface AgentOptions {
  readonly stateDir: string;
  readonly settings: Settings;
  readonly yangDirs: readonly string[];
  /** Merged into the configuration at the first start. */
  readonly config?: { readonly bytes: Uint8Array; readonly file: string } | undefined;
  readonly lab: boolean;
}

/** Where something listens, by its name on the `ready` line. */
export type Listening = Readonly<Record<string, string>>;

/** What the management plane is started with. */
export interface ManagementStart extends AgentOptions {
  /** Only the management plane was restarted: it takes up running as it was, on the same ports. */
  readonly resumes: Listening | undefined;
  readonly link: Link;
}

export interface Link {
  readonly port: MessagePort;
  /** Carries the answers that the management plane blocks for. */
  readonly answers: MessagePort;
  readonly flags: Int32Array;
}

/** Places in `Link.flags`. The management plane keeps raising its pulse for as long as it is not stuck. */
export const Flag = { answered: 0, pulse: 1 } as const;

/** TLS credentials, with their key material named by digest. */
export interface CredentialsReference {
  readonly identity: string | undefined;
  readonly caCertificates: string | undefined;
  readonly serverCertificates: string | undefined;
  readonly rawPublicKeys: string | undefined;
  readonly psk: boolean | undefined;
  readonly cipherSuites: readonly string[] | undefined;
}

export interface ServerReference extends Omit<ServerSettings, 'tls'> {
  /** Why it cannot work on this host. */
  readonly unsupported?: string;
  /** A position in the `credentials` of its part. */
  readonly tls?: number | undefined;
}

/** A stretch of the new list of servers: one that changed, or a run of those in effect. */
export type ServerRun = ServerReference | { readonly from: number; readonly count: number };

export interface ServersPart {
  readonly runs: ServerRun[];
  readonly credentials: CredentialsReference[];
}

/** For many small objects, JSON is several times faster than a structured clone. */
export type ServersPartJson = string;

export interface SettingsUpdate {
  /** The rest of the list, after what was staged. */
  readonly servers: ServersPartJson;
  readonly options: Options;
  readonly policy: LoginPolicy;
}

/** What the login plane holds that the management plane has to know. */
export interface LoginFacts {
  readonly relaySecret: string | undefined;
  readonly lab: { readonly address: string; readonly port: number; readonly secret: string } | undefined;
}

/** What the management plane may ask. Each call is short, so that no login waits for it. */
export interface LoginCalls {
  capabilities(): Capabilities;
  /** Claims the state directory, and starts the login plane's listeners. */
  open(): Promise<LoginFacts>;
  /** Those of the digests whose key material has to be sent. */
  lackingMaterial(digests: readonly string[]): string[];
  stageMaterial(pieces: readonly (readonly [digest: string, piece: object])[]): void;
  stageServers(servers: ServersPartJson): void;
  applySettings(update: SettingsUpdate): void;
  setCrls(lists: readonly Uint8Array[]): void;
  /**
   * Of the accounting queue, and of the first so many of these servers. For one that was never used, only the time
   * since which it is there.
   */
  state(positions: readonly number[]): { servers: (ServerStatus | number)[]; queue: QueueState };
  resetCounters(name: string): void;
  test(name: string): Promise<TestReport>;
  perform(request: AaaRequest): Promise<Verdict>;
  account(event: ManagementEvent): void;
  logIn(who: Applicant, password: string): Promise<ShellVerdict>;
  authorizeShell(who: Applicant): Promise<ShellVerdict>;
}

export interface Failure {
  readonly message: string;
  /** The cause is a file or an argument that cannot be read. */
  readonly isInput: boolean;
}

export function failureOf(error: unknown): Failure {
  return { message: messageOf(error), isInput: error instanceof StartError && error.isInput };
}

export type Answer = { readonly result: unknown } | { readonly failure: Failure };

export type ToLogins =
  /** `answer` is the number to send it under, or says that the caller blocks for it, or is absent if none is wanted. */
  | {
      readonly type: 'call';
      readonly name: keyof LoginCalls;
      readonly args: unknown[];
      readonly answer?: number | 'blocking';
    }
  | { readonly type: 'ready'; readonly listening: Listening }
  | { readonly type: 'failed'; readonly failure: Failure };

export type ToManagement =
  | ({ readonly type: 'answer'; readonly id: number } & Answer)
  | { readonly type: 'down'; readonly server: string; readonly reason: string }
  | { readonly type: 'up'; readonly server: string }
  | { readonly type: 'reload' | 'stop' };

/** What `host check` asks of the agent. */
export interface HostStatus {
  readonly services: readonly string[];
  readonly localOnly: readonly string[];
  readonly hostUsers: Settings['hostUsers'];
}
