import type { IncomingHttpHeaders } from 'node:http';
import type { Document } from '../data/document.js';
import type { ReadSource, Session } from '../datastore/session.js';
import type { Publisher } from '../telemetry/publisher.js';
import type { Receiver } from '../telemetry/subscription.js';
import type { JsonObject } from '../text/json.js';
import { type Format, type MediaType, render } from './media.js';

/** A request whose user is known and whose body has been parsed. */
export interface Request {
  readonly session: Session;
  readonly publisher: Publisher;
  /** For a resource of RFC 8527. */
  readonly datastore?: Exclude<ReadSource, 'running-and-state'>;
  readonly method: string;
  /** Both still percent-encoded. */
  readonly path: string;
  readonly query: string;
  readonly headers: IncomingHttpHeaders;
  /** Of the reply. */
  readonly format: Format;
  readonly content: { readonly kind: MediaType['kind']; readonly document: Document } | undefined;
}

export interface Reply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string | undefined>>;
  /** In the request's `format`, unless the headers give a type. */
  readonly body?: string;
  /** Starts server-sent events instead, and gives the way to stop them. */
  readonly events?: (receiver: Required<Omit<Receiver, 'omitsSecrets'>>) => () => void;
}

export const DATA_ROOT = '/restconf/data';
export const DATASTORE_ROOT = '/restconf/ds/ietf-datastores:';

export function replyWith({ session, format }: Request, message: JsonObject, status = 200): Reply {
  return { status, body: render(message, session.schema, format) };
}

export const isOfRunning = ({ datastore = 'running' }: Request): boolean => datastore === 'running';
