import type { DataError } from '../data/errors.js';
import { extentOfPath } from '../data/extent.js';
import { type Interior, instancesOf, nodeAt } from '../data/tree.js';
import { describeChanges } from '../datastore/describe.js';
import type { ConfigName } from '../datastore/locks.js';
import type { WriteOptions, WriteResult } from '../datastore/write.js';
import type { JsonObject } from '../text/json.js';
import { printable } from '../text/wording.js';
import { formatPath, type InstancePath } from '../yang/instance-path.js';
import type { Schema } from '../yang/schema.js';
import { requirePreconditions, type Validators, validatorsOf } from './conditions.js';
import { Editor } from './editor.js';
import { asHttpError, badRequest, HttpError, refusal } from './errors.js';
import { isOfRunning, type Reply, type Request, replyWith } from './exchange.js';
import type { Query } from './query.js';
import { secretsIn } from './secrets.js';

/** The agent's own query parameters, which every edit takes. */
export const CHANGE_PARAMETERS = [
  'dry-run',
  'show-changes',
  'comment',
  'confirm-timeout',
  'persist',
  'persist-id',
  'force',
  'verify',
  'stop-on-warning',
];
const MAX_COMMENT_LENGTH = 1000;

export interface Change {
  /** The resource that the request's conditions are about. */
  readonly path: InstancePath;
  readonly query: Query;
  /** The operation whose NACM right it needs, if not edit-config. */
  readonly as?: string | undefined;
  readonly comment?: string | undefined;
  /** Makes the edits, and returns the reply for when they are committed. */
  build(editor: Editor): Reply;
}

/** Commits the edits of one request to running: all of them, or none. */
export function commitChange(request: Request, change: Change): Reply | Promise<Reply> {
  const { query, comment } = change;
  const options = writeOptions(query, comment);
  if (!isOfRunning(request) && (options.persist ?? options.persistId) !== undefined)
    throw badRequest('a confirmed commit is a change of running');
  const review = { verify: query.flag('verify'), stopOnWarning: query.flag('stop-on-warning') };
  if (!review.verify && !review.stopOnWarning) return makeChange(request, change, options).reply;
  const { result } = makeChange(request, change, { ...options, testOnly: true });
  return result.review(review).then((verified) => makeChange(request, change, options, verified).reply);
}

function makeChange(
  request: Request,
  { path, query, as, build }: Change,
  options: WriteOptions,
  verified: string[] = [],
): { reply: Reply; result: WriteResult } {
  const { session } = request;
  const showsChanges = query.flag('show-changes') || options.testOnly;
  const keepsSecrets = query.flag('keep-secrets');
  // A secret that NACM hides could not be kept, and must not be lost unawares.
  if (keepsSecrets && !session.user.recovery)
    throw refusal(403, 'access-denied', 'keep-secrets is for the local socket', { hint: 'merge with PATCH instead' });
  const applied: Interior[] = [];
  let reply: Reply = { status: 204 };
  let kept: readonly InstancePath[] | undefined;
  try {
    const result = session.edit(
      (request.datastore ?? 'running') as ConfigName,
      (transaction) => {
        requirePreconditions(request, transaction.readable, path);
        const editor = new Editor(transaction, keepsSecrets, applied);
        reply = build(editor);
        kept = keepsSecrets ? editor.keptSecrets : undefined;
      },
      { ...options, as },
    );
    const headers = options.testOnly ? {} : { ...reply.headers, ...newValidators(request, path, as) };
    if (!showsChanges) return { result, reply: { ...reply, headers } };
    const status = reply.status === 201 && !options.testOnly ? 201 : 200;
    return {
      result,
      reply: { ...replyWith(request, describe(session.schema, result, kept, verified), status), headers },
    };
  } catch (error) {
    const failure = asHttpError(error);
    if (!failure) throw error;
    throw new HttpError(
      failure.status,
      failure.faults.map((fault) => placeIn(applied, fault)),
    );
  }
}

/** Whoever asks to keep secrets is also told of those that went with their entry, as when it is renamed. */
function describe(
  schema: Schema,
  result: WriteResult,
  kept: readonly InstancePath[] | undefined,
  verified: string[],
): JsonObject {
  const changes = result.changes();
  const deleted =
    kept && changes.flatMap(({ before, after, path }) => (before && !after ? secretsIn(before, path) : []));
  const listed = (paths: readonly InstancePath[] = []): string[] | undefined =>
    paths.length > 0 ? paths.map(formatPath) : undefined;
  const change = changes.length > 0 ? describeChanges(schema, changes) : undefined;
  return {
    'tacacs-agent:changes': {
      change,
      'kept-secret': listed(kept),
      'deleted-secret': listed(deleted),
      verified: verified.length > 0 ? verified : undefined,
    },
  };
}

function writeOptions(query: Query, ownComment: string | undefined): WriteOptions {
  const confirmWithin = query.positive('confirm-timeout', 2 ** 32 - 1);
  const persist = query.text('persist');
  if ((confirmWithin === undefined) !== (persist === undefined))
    throw badRequest('confirm-timeout and persist go together', { hint: 'persist is the token to confirm by' });
  const comment = query.text('comment') ?? ownComment;
  if (comment && comment.length > MAX_COMMENT_LENGTH)
    throw badRequest(`a comment has at most ${MAX_COMMENT_LENGTH} characters`);
  return {
    testOnly: query.flag('dry-run'),
    force: query.flag('force'),
    confirmWithin,
    persist,
    persistId: query.text('persist-id'),
    // The history returns it as a YANG string.
    comment: comment && printable(comment).replace(/\p{Noncharacter_Code_Point}/gu, '\uFFFD'),
  };
}

/** None for a user whose change has just taken away their own rights. */
function newValidators(request: Request, path: InstancePath, as = 'ietf-netconf:edit-config'): Validators | undefined {
  // The tag in a reply to POST would be taken for that of the new resource.
  if (request.method === 'POST' || !isOfRunning(request)) return undefined;
  try {
    return validatorsOf(request, request.session.read('running', { as, within: extentOfPath(path) }), path);
  } catch (error) {
    if (!asHttpError(error)) throw error;
    return undefined;
  }
}

/** Validation sees the stored tree, which has no positions. The nearest node of the body gives one. */
function placeIn(applied: readonly Interior[], fault: DataError): DataError {
  const { path = [], at = -1 } = fault.details;
  for (let depth = path.length; depth > 0 && at < 0; depth--) {
    for (const tree of applied) {
      const [node] = instancesOf(nodeAt(tree, path.slice(0, depth)));
      if (node && node.at >= 0) return fault.with({ at: node.at });
    }
  }
  return fault;
}
