import { createHash, createHmac, randomBytes } from 'node:crypto';
import { type DataNode, type Interior, nodeAt } from '../data/tree.js';
import type { InstancePath } from '../yang/instance-path.js';
import { CommitDates } from './commit-dates.js';
import { refusal } from './errors.js';
import type { Request } from './exchange.js';

/** Tags are keyed, so that one which strays into a log is no help in guessing a secret. */
const KEY = randomBytes(32);
const dates = new CommitDates(performance.timeOrigin);
const digests = new WeakMap<Interior, string>();

/** What tells one state of a resource from another (RFC 8040, 3.4.1 and 3.5.2). */
export type Validators = { readonly ETag: string | undefined; readonly 'Last-Modified': string | undefined };

/**
 * The tag follows the configuration that the user may read, and nothing else, so it does not betray a hidden
 * change. The time of the last commit would, and only the recovery user is told it.
 */
export function validatorsOf({ session, format }: Request, readable: Interior, path: InstancePath): Validators {
  const node = nodeAt(readable, path);
  if (!node) return { ETag: undefined, 'Last-Modified': undefined };
  const tag = createHmac('sha256', KEY).update(digest(node)).digest('hex').slice(0, 24);
  const time = session.user.recovery ? dates.tell(session.version) : undefined;
  return { ETag: `"${tag}-${format}"`, 'Last-Modified': time };
}

/** RFC 9110, 13.2.2, for a request that changes the resource. A tag of either format will do. */
export function requirePreconditions(request: Request, readable: Interior, path: InstancePath): void {
  const { 'if-match': match, 'if-none-match': noneMatch, 'if-unmodified-since': since } = request.headers;
  if (match === undefined && noneMatch === undefined && since === undefined) return;
  const { ETag: tag, 'Last-Modified': time } = validatorsOf(request, readable, path);
  const anyFormat = (text: string): string => text.replaceAll('-xml"', '-json"');
  const isNamed = (header: string): boolean => tag !== undefined && lists(anyFormat(header), anyFormat(tag));
  requireUnchanged(request, time, isNamed);
  if (noneMatch !== undefined && isNamed(weakly(noneMatch)))
    throw refusal(412, 'operation-failed', 'the resource exists, and If-None-Match excludes it');
}

/** RFC 9110, 13.2.2, for a read of a resource that exists. */
export function requireReadPreconditions(request: Request, { ETag: tag, 'Last-Modified': time }: Validators): void {
  requireUnchanged(request, time, (header) => lists(header, tag ?? '*'));
}

/** Whether the client's copy is current (RFC 8040, 5.5). */
export function isCached({ headers }: Request, { ETag: tag, 'Last-Modified': time }: Validators): boolean {
  const { 'if-none-match': noneMatch, 'if-modified-since': since = '' } = headers;
  if (noneMatch !== undefined) return lists(weakly(noneMatch), tag ?? '*');
  return time !== undefined && dates.isCurrent(Date.parse(since));
}

function requireUnchanged({ headers }: Request, time: string | undefined, isNamed: (header: string) => boolean): void {
  const { 'if-match': match, 'if-unmodified-since': since } = headers;
  const hasChanged = match === undefined ? Date.parse(time ?? '') > Date.parse(since ?? '') : !isNamed(match);
  if (hasChanged)
    throw refusal(412, 'operation-failed', 'the resource has changed since it was read', { hint: 'read it again' });
}

function weakly(header: string): string {
  return header.replaceAll('W/"', '"');
}

function lists(header: string, tag: string): boolean {
  return header.split(',').some((item) => item.trim() === tag || item.trim() === '*');
}

/** Trees share what did not change, so only the changed part is hashed again. */
function digest(node: DataNode): string {
  if (node.kind === 'leaf') return JSON.stringify(node.value);
  if (node.kind === 'any') return JSON.stringify(node.content);
  if (node.kind === 'entries') return `[${node.entries.map(digest).join()}]`;
  let known = digests.get(node);
  if (known === undefined) {
    const content = node.children.flatMap((child, slot) => (child ? `${slot}:${digest(child)}` : [])).join();
    known = createHash('sha256').update(content).digest('base64');
    digests.set(node, known);
  }
  return known;
}
