import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import { type Document, readDocument } from '../data/document.js';
import type { Session } from '../datastore/session.js';
import { ownerOf } from '../datastore/user.js';
import { chargeable, type Resources } from '../limits/resources.js';
import { HEAVY_BYTES } from '../limits/scheduler.js';
import type { Publisher } from '../telemetry/publisher.js';
import { quote } from '../text/wording.js';
import type { Schema } from '../yang/schema.js';
import { asHttpError, describeFaults, type HttpError, refusal } from './errors.js';
import type { Reply, Request } from './exchange.js';
import { type Format, MEDIA_TYPES, type MediaType, mediaTypeOf, negotiate, render } from './media.js';
import { answer } from './resources.js';
import { sendEvents } from './streams.js';

export interface HandlerOptions {
  readonly schema: Schema;
  readonly limits: { readonly messageBytes: number; readonly messageElements: number; readonly nesting: number };
  readonly resources: Resources;
  readonly publisher: Publisher;
  /** A session for the user of a request. Throws an `HttpError` if there is none. */
  open(request: IncomingMessage): Session | Promise<Session>;
  /** A fault of the agent itself. The client learns only that there was one. */
  onFault(error: unknown): void;
}

/** RFC 8040, 3.1. */
const HOST_META: Reply = {
  status: 200,
  headers: { 'Content-Type': 'application/xrd+xml' },
  body: '<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="/restconf"/></XRD>',
};

/** Answers one HTTP request. It never rejects. */
export async function handleRequest(
  options: HandlerOptions,
  incoming: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { method = '', url = '', headers } = incoming;
  const [, path = '', query = ''] = /^(?:https?:\/\/[^/]*)?([^?]*)\??(.*)$/s.exec(url) ?? [];
  const type = mediaTypeOf(headers['content-type'] ?? '');
  const format = negotiate(headers.accept, type?.format ?? 'json');
  const respond = (reply: Reply, hold?: Hold): void => {
    const bytes = reply.body ? Buffer.from(`${reply.body}\n`) : undefined;
    // What was changed must be reported, whatever it takes.
    if (!hold || hold(bytes?.length ?? 0) || (method !== 'GET' && reply.status < 300))
      send(response, reply, bytes, format ?? 'json', !incoming.complete && hasBody(incoming));
    else respond(errorReply(noRoom(options), undefined, format ?? 'json', options));
  };
  if (path === '/.well-known/host-meta' && (method === 'GET' || method === 'HEAD')) return respond(HOST_META);
  try {
    refuseCrossSite(incoming, type);
    const session = await options.open(incoming);
    if (!format) throw refusal(406, 'invalid-value', 'replies are application/yang-data+json or +xml');
    const owner = ownerOf(session.user);
    const hold = holdFor(owner, response, options);
    const bytes = await receive(incoming, response, hold, options);
    const task = { owner, session: incoming.socket, isHeavy: bytes.length > HEAVY_BYTES };
    await options.resources.scheduler.run(task, async () => {
      if (response.destroyed) return;
      let content: Request['content'];
      try {
        // The body may have been slow to come.
        if (session.user.isStillValid?.() === false) throw refusal(403, 'access-denied', 'the login no longer holds');
        content = parseContent(bytes, type, options);
        session.restconf = { origin: originOf(incoming), format: type?.format ?? format };
        const answered = answer({
          session,
          publisher: options.publisher,
          method,
          path,
          query,
          headers,
          format,
          content,
        });
        const reply = answered instanceof Promise ? await answered : answered;
        if (reply.events && method === 'GET') sendEvents(response, reply.events, hold);
        else respond(reply, hold);
      } catch (error) {
        respond(errorReply(error, content?.document, format, options), hold);
      }
    });
  } catch (error) {
    if (!response.destroyed) respond(errorReply(error, undefined, format ?? 'json', options));
  }
}

function originOf({ headers: { host = '' }, socket }: IncomingMessage): string {
  return `${'encrypted' in socket ? 'https' : 'http'}://${/^[\w.:[\]-]{1,260}$/.test(host) ? host : 'localhost'}`;
}

/**
 * Says how many bytes a request or its reply holds now. False if there is no room for them. If they must later make
 * room for others, `giveWay` is called, or else the connection is cut.
 */
type Hold = (bytes: number, giveWay?: () => void) => boolean;

function holdFor(owner: string, response: ServerResponse, { resources }: HandlerOptions): Hold {
  let onLoss: (() => void) | undefined;
  const holding = resources.buffers.open(owner, () => (onLoss ? onLoss() : response.destroy()));
  response.once('close', () => holding.resize(0));
  return (bytes, giveWay) => {
    onLoss = giveWay;
    return response.closed || holding.resize(chargeable(bytes));
  };
}

function noRoom({ resources }: HandlerOptions): HttpError {
  return refusal(409, 'resource-denied', resources.shortOfBuffers);
}

/** A browser sends its stored password along with any page's form or script, but never our media types unasked. */
function refuseCrossSite({ headers, method }: IncomingMessage, type: MediaType | undefined): void {
  if (method === 'GET' || method === 'HEAD') return;
  if (headers['content-type'] !== undefined && !type) throw unsupportedType(headers['content-type']);
  if (headers.origin !== undefined && !type)
    throw refusal(403, 'access-denied', 'a request from a web page must have a RESTCONF Content-Type');
}

function unsupportedType(given: string | undefined): HttpError {
  const message = given ? `the Content-Type ${quote(given)} is not supported` : 'a body needs a Content-Type';
  return refusal(415, 'invalid-value', message, { hint: `use one of ${[...MEDIA_TYPES.keys()].join(', ')}` });
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

async function receive(
  incoming: IncomingMessage,
  response: ServerResponse,
  hold: Hold,
  options: HandlerOptions,
): Promise<Buffer> {
  const maxBytes = options.limits.messageBytes;
  const tooBig = (): HttpError => refusal(413, 'too-big', `the body is larger than the limit of ${maxBytes} bytes`);
  if (Number(incoming.headers['content-length']) > maxBytes) throw tooBig();
  if ((incoming.headers['content-encoding'] ?? 'identity') !== 'identity')
    throw refusal(415, 'invalid-value', 'a compressed body is not supported');
  if (!hasBody(incoming)) return Buffer.alloc(0);
  if (incoming.headers.expect) response.writeContinue();
  const chunks: Buffer[] = [];
  let size = 0;
  await new Promise<void>((resolve, reject) => {
    const refuse = (error: Error): void => {
      incoming.off('data', take).pause();
      chunks.length = 0;
      reject(error);
    };
    const giveWay = (): void => refuse(noRoom(options));
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) refuse(tooBig());
      else if (!hold(size, giveWay)) giveWay();
    };
    finished(incoming.on('data', take), (error) => (error ? refuse(error) : resolve()));
  });
  hold(size);
  // The listener outlives this call, and would keep a second copy.
  return Buffer.concat(chunks.splice(0));
}

function parseContent(bytes: Buffer, type: MediaType | undefined, { limits }: HandlerOptions): Request['content'] {
  if (bytes.length === 0) return undefined;
  if (!type) throw unsupportedType(undefined);
  const document = readDocument(bytes, 'body', { maxDepth: limits.nesting, maxElements: limits.messageElements });
  if (document.body.format !== type.format)
    throw refusal(400, 'malformed-message', `the body is not ${type.format.toUpperCase()}, as its Content-Type says`);
  return { kind: type.kind, document };
}

function errorReply(error: unknown, document: Document | undefined, format: Format, options: HandlerOptions): Reply {
  const known = asHttpError(error);
  if (!known) options.onFault(error);
  const { status, faults, headers } = known ?? refusal(500, 'operation-failed', 'the agent failed; its log says why');
  const located = faults.map((fault) => document?.locate(fault) ?? fault);
  const errors = describeFaults(located, options.schema, format);
  return { status, headers, body: render({ 'ietf-restconf:errors': errors }, options.schema, format) };
}

/** A body that was refused is not worth reading to its end, so that connection is closed. */
function send(
  response: ServerResponse,
  { status, headers }: Reply,
  bytes: Buffer | undefined,
  format: Format,
  isCutShort: boolean,
): void {
  const all = {
    'Cache-Control': 'no-cache, no-store',
    Vary: 'Accept',
    'Content-Type': bytes && `application/yang-data+${format}`,
    'Content-Length': status === 204 || status === 304 ? undefined : String(bytes?.length ?? 0),
    Connection: isCutShort ? 'close' : undefined,
    ...headers,
  };
  response.writeHead(status, Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)));
  response.end(bytes);
}
