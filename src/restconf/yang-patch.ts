import type { Body, Document } from '../data/document.js';
import { joinKeys } from '../data/tree.js';
import type { JsonObject } from '../text/json.js';
import { alternatives, didYouMean, quote } from '../text/wording.js';
import type { InstancePath } from '../yang/instance-path.js';
import { formatResourcePath } from '../yang/instance-path.js';
import type { Schema } from '../yang/schema.js';
import { envelope, malformed, type Part, partsOf, readTarget, startOf } from './body.js';
import { CHANGE_PARAMETERS, commitChange } from './change.js';
import type { Editor } from './editor.js';
import { asHttpError, badRequest, describeFaults } from './errors.js';
import { type Reply, type Request, replyWith } from './exchange.js';
import { parseResourcePath, requireInstance } from './path.js';
import { Query } from './query.js';
import { INSERTS } from './write.js';

const MODULE = 'ietf-yang-patch';
const OPERATIONS = ['create', 'delete', 'insert', 'merge', 'move', 'replace', 'remove'] as const;
/** Without a comment, the history and the audit log note the patch-id (RFC 8072, 2). */
const MAX_NOTED_ID = 200;
/** Fewer edits of one list than this are simply made one by one. */
const SHORTEST_RUN = 32;

interface Edit {
  readonly id: string;
  readonly operation: (typeof OPERATIONS)[number];
  readonly target: string;
  readonly where: (typeof INSERTS)[number] | undefined;
  readonly point: string | undefined;
  readonly value: Body | undefined;
  readonly at: number;
}

/** RFC 8072. */
export function applyYangPatch(request: Request, path: InstancePath, document: Document): Reply | Promise<Reply> {
  const { schema } = request.session;
  const query = new Query(request.query, ['keep-secrets', ...CHANGE_PARAMETERS]);
  const { id, comment, edits } = readPatch(schema, document.body);
  const report = (content: JsonObject, status?: number): Reply =>
    replyWith(request, { [`${MODULE}:yang-patch-status`]: { 'patch-id': id, ...content } }, status);
  let current: Edit | undefined;
  const build = (editor: Editor): Reply => {
    editor.requireExisting(path);
    /** A run that fails is halved, down to the edit at fault. */
    const applyRun = (list: InstancePath, run: readonly Edit[]): void => {
      const each = (): void => {
        for (current of run) applyEdit(editor, schema, path, current);
      };
      if (run.length < SHORTEST_RUN) return void each();
      try {
        editor.together(list, each);
      } catch (error) {
        if (asHttpError(error)?.faults[0]?.tag === 'resource-denied') throw error;
        applyRun(list, run.slice(0, run.length >> 1));
        applyRun(list, run.slice(run.length >> 1));
      }
    };
    for (const { list, run } of runsOf(schema, path, edits)) applyRun(list, run);
    current = undefined;
    return report({ ok: [null] });
  };
  const refuse = (error: unknown): Reply => {
    const failure = asHttpError(error);
    if (!failure) throw error;
    const faults = failure.faults.map((fault) =>
      document.locate(current && (fault.details.at ?? -1) < 0 ? fault.with({ at: current.at }) : fault),
    );
    const errors = describeFaults(faults, schema, request.format);
    const content = current ? { 'edit-status': { edit: [{ 'edit-id': current.id, errors }] } } : { errors };
    return report(content, failure.status);
  };
  try {
    const reply = commitChange(request, {
      path,
      query,
      comment: comment ?? `patch ${id.slice(0, MAX_NOTED_ID)}`,
      build,
    });
    return reply instanceof Promise ? reply.catch(refuse) : reply;
  } catch (error) {
    return refuse(error);
  }
}

/** Cuts the edits into runs, in each of which every edit is of another entry of one list and none moves an entry. */
function* runsOf(
  schema: Schema,
  base: InstancePath,
  edits: readonly Edit[],
): Generator<{ list: InstancePath; run: Edit[] }> {
  let [list, run, keys]: [InstancePath, Edit[], Set<string>] = [[], [], new Set()];
  for (const edit of edits) {
    const entry = edits.length < SHORTEST_RUN ? [] : entryOf(schema, base, edit);
    const [ownList, key] = [
      entry.map((step, depth) => (depth < entry.length - 1 ? step : { schema: step.schema })),
      joinKeys(entry.at(-1)?.keys ?? []),
    ];
    if (entry.length === 0 || keys.has(key) || formatResourcePath(ownList) !== formatResourcePath(list)) {
      yield { list, run };
      [list, run, keys] = [ownList, [], new Set()];
    }
    run.push(edit);
    keys.add(key);
  }
  yield { list, run };
}

/** The innermost list entry on the way to the target. Empty if the edit has to be made by itself. */
function entryOf(schema: Schema, base: InstancePath, { operation, target }: Edit): InstancePath {
  try {
    const path = operation === 'insert' || operation === 'move' ? [] : parseResourcePath(schema, target, base);
    return path.slice(0, path.findLastIndex(({ keys }) => keys) + 1);
  } catch {
    // It is reported in its turn.
    return [];
  }
}

function applyEdit(editor: Editor, schema: Schema, base: InstancePath, edit: Edit): void {
  const { operation, value, where = 'last', point } = edit;
  const path = parseResourcePath(schema, edit.target, base);
  if (path.length === 0) throw badRequest('the target of an edit cannot be the datastore itself');
  if (!path.at(-1)?.schema.config) throw badRequest('the target is not configuration', { path });
  requireInstance(path);
  const placement = { insert: where, point: point === undefined ? undefined : parseResourcePath(schema, point, base) };
  if (operation === 'delete' || operation === 'remove') editor.delete(operation, path);
  else if (operation === 'move') editor.move(path, placement);
  else if (!value) throw malformed(`"${operation}" needs a value`, edit.at);
  else if (operation === 'insert') editor.write('create', path, readTarget(schema, value, path), placement);
  else editor.write(operation, path, readTarget(schema, value, path));
}

function readPatch(schema: Schema, body: Body): { id: string; comment: string | undefined; edits: Edit[] } {
  const top = envelope(body, schema.module(MODULE), 'yang-patch');
  if (!top) throw malformed(`the body must be one "yang-patch" of module ${MODULE}`, startOf(body));
  const patch = new Members(top, ['patch-id', 'comment', 'edit']);
  const edits = patch.all('edit').map(readEdit);
  const ids = new Set<string>();
  for (const { id, at } of edits) {
    if (ids.has(id)) throw malformed(`the edit-id ${quote(id)} is used twice`, at);
    ids.add(id);
  }
  return { id: patch.required('patch-id'), comment: patch.text('comment'), edits };
}

function readEdit(part: Part): Edit {
  const members = new Members(part, ['edit-id', 'operation', 'target', 'point', 'where', 'value']);
  const operation = members.oneOf('operation', OPERATIONS) ?? members.missing('operation');
  const places = operation === 'insert' || operation === 'move';
  const writes = operation !== 'delete' && operation !== 'remove' && operation !== 'move';
  for (const name of [...(places ? [] : ['where', 'point']), ...(writes ? [] : ['value'])]) {
    const unwanted = members.one(name);
    if (unwanted) throw malformed(`"${operation}" takes no "${name}"`, unwanted.at);
  }
  return {
    id: members.required('edit-id'),
    operation,
    target: members.required('target'),
    where: members.oneOf('where', INSERTS),
    point: members.text('point'),
    value: members.one('value')?.content,
    at: part.at,
  };
}

/** The children of one node of the patch itself. */
class Members {
  readonly #parts: readonly Part[];

  constructor(
    private readonly parent: Part,
    names: readonly string[],
  ) {
    this.#parts = partsOf(parent.content);
    const own = parent.content.format === 'xml' ? [parent.qualifier] : ['', MODULE];
    const stray = this.#parts.find(({ name, qualifier }) => !names.includes(name) || !own.includes(qualifier));
    if (stray) {
      const hint = names.includes(stray.name) ? `it is not of module ${MODULE}` : didYouMean(stray.name, names);
      throw malformed(`${quote(stray.name)} does not belong in "${parent.name}"`, stray.at, hint);
    }
  }

  all(name: string): Part[] {
    return this.#parts.filter((part) => part.name === name);
  }

  one(name: string): Part | undefined {
    const [part, second] = this.all(name);
    if (second) throw malformed(`"${name}" is given twice`, second.at);
    return part;
  }

  text(name: string): string | undefined {
    const part = this.one(name);
    if (part && part.text === undefined) throw malformed(`"${name}" must be a string`, part.at);
    return part?.text;
  }

  required(name: string): string {
    return this.text(name) ?? this.missing(name);
  }

  oneOf<Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const text = this.text(name)?.trim();
    const word = words.find((candidate) => candidate === text);
    if (text !== undefined && !word) throw malformed(`"${name}" must be ${alternatives(words)}`, this.parent.at);
    return word;
  }

  missing(name: string): never {
    throw malformed(`"${this.parent.name}" lacks "${name}"`, this.parent.at);
  }
}
