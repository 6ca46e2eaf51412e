import { didYouMean, quote } from '../text/wording.js';
import type { Module } from './module.js';
import {
  childSchema,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isMessage,
  type Schema,
  type TermSchema,
} from './schema.js';
import { splitName } from './statement.js';
import { isFault, isJsonContext, moduleBehind, parseValue, type Value, type ValueContext } from './values.js';

/** One node on the way down to an instance. */
export interface PathStep {
  readonly schema: DataSchema;
  /** The keys of a list entry in key order, or the value of a leaf-list entry. Absent for the list as a whole. */
  readonly keys?: readonly (Value | undefined)[] | undefined;
  /** For an entry without keys, counted from 1. */
  readonly position?: number | undefined;
  /** In a pattern: the keys that are compared with `$USER` (RFC 8341, node-instance-identifier). */
  readonly userKeys?: readonly TermSchema[] | undefined;
}

/** The empty path is the root. */
export type InstancePath = readonly PathStep[];

export class PathError extends Error {
  override readonly name = 'PathError';
  constructor(
    message: string,
    /** The name or the namespace of a module that the path leads into, and that the schema lacks. */
    readonly missingModule?: string,
  ) {
    super(message);
  }
}

const NAME = '[A-Za-z_][\\w.-]*';
const NODE = new RegExp(`/\\s*((?:${NAME}:)?${NAME})\\s*`, 'y');
const PREDICATE = new RegExp(
  `\\[\\s*(?:([1-9]\\d*)|(\\.|(?:${NAME}:)?${NAME})\\s*=\\s*(?:'([^']*)'|"([^"]*)"|(\\$USER)))\\s*\\]\\s*`,
  'y',
);

/** The context for text in which prefixes are module names, and a bare name belongs to `module`. */
export function jsonContext(schema: Schema, module?: Module, form: ValueContext['form'] = 'key'): ValueContext {
  return { schema, form, resolvePrefix: (prefix) => (prefix ? schema.module(prefix) : module) };
}

/**
 * Reads an instance-identifier (RFC 7950, 9.13; RFC 7951, 6.11). As a `pattern` it may also leave out
 * keys, name an operation or notification, or be "/".
 */
export function parsePath(text: string, context: ValueContext, as: 'instance' | 'pattern'): InstancePath {
  if (as === 'pattern' && text === '/') return [];
  const path: PathStep[] = [];
  let parent: DataSchema = context.schema.root;
  let at = 0;
  do {
    NODE.lastIndex = at;
    const name = NODE.exec(text)?.[1];
    if (!name) throw new PathError(`expected "/" and a node name at character ${at + 1}`);
    const schema = resolveChild(parent, name, context);
    if (as === 'instance' && isMessage(schema)) throw new PathError(`"${schema.name}" is not a data node`);
    const [step, end] = parsePredicates(schema, text, NODE.lastIndex, context, as);
    path.push(step);
    [parent, at] = [schema, end];
  } while (at < text.length);
  return path;
}

/** The leaves whose values tell the entries of a list or leaf-list apart. */
export function keyLeaves(schema: DataSchema): readonly TermSchema[] {
  return schema.kind === 'leaf-list' ? [schema] : isInterior(schema) ? schema.keys : [];
}

/** Reads the predicates that pick out an entry, as in a path or the `key` attribute of an edit. */
export function parsePredicates(
  schema: DataSchema,
  text: string,
  start: number,
  context: ValueContext,
  as: 'instance' | 'pattern',
): [step: PathStep, end: number] {
  const leaves = keyLeaves(schema);
  const keys: (Value | undefined)[] = leaves.map(() => undefined);
  const userKeys: TermSchema[] = [];
  let position: number | undefined;
  let at = start;
  for (; text[at] === '['; ) {
    PREDICATE.lastIndex = at;
    const [whole, index, name, single, double, variable] = PREDICATE.exec(text) ?? [];
    if (!whole || (variable && as === 'instance'))
      throw new PathError(`the predicate at character ${at + 1} is malformed`);
    at += whole.length;
    if (name === undefined) {
      const isPositional =
        !schema.config && (schema.kind === 'leaf-list' || schema.kind === 'list') && position === undefined;
      if (!isPositional) throw new PathError(`entries of "${schema.name}" cannot be picked by position`);
      position = Number(index);
      continue;
    }
    const leaf = name === '.' ? schema : resolveChild(schema, name, context);
    const key = leaves.find((candidate) => candidate === leaf);
    if (!key) throw new PathError(`${quote(name)} is not a key of "${schema.name}"`);
    if (keys[leaves.indexOf(key)] || userKeys.includes(key))
      throw new PathError(`the key "${key.name}" is given twice`);
    if (variable) userKeys.push(key);
    else keys[leaves.indexOf(key)] = parseKey(key, single ?? double ?? '', context);
  }
  const missing = leaves.find((_, index) => !keys[index]);
  if (as === 'instance' && position === undefined && (missing || (schema.kind === 'list' && leaves.length === 0))) {
    throw new PathError(`an entry of "${schema.name}" needs ${missing ? `its key "${missing.name}"` : 'its position'}`);
  }
  return [
    {
      schema,
      keys: keys.some(Boolean) ? keys : undefined,
      position,
      userKeys: userKeys.length > 0 ? userKeys : undefined,
    },
    at,
  ];
}

export function parseKey(leaf: TermSchema, text: string, context: ValueContext): Value {
  const value = parseValue(
    leaf.type,
    text,
    isJsonContext(context) ? jsonContext(context.schema, leaf.module) : context,
  );
  if (isFault(value)) throw new PathError(`the value of "${leaf.name}" ${value.reason}`);
  return value;
}

function resolveChild(parent: DataSchema, qualified: string, context: ValueContext): DataSchema {
  const [prefix, name] = splitName(qualified);
  const isJson = isJsonContext(context);
  if (!prefix && (!isJson || !parent.dataParent)) throw new PathError(`${quote(name)} needs a prefix`);
  const module = prefix ? context.resolvePrefix(prefix) : parent.module;
  if (!module) throw new PathError(`the prefix ${quote(prefix)} stands for no module`, moduleBehind(prefix, context));
  if (isJson && prefix && module === parent.module)
    throw new PathError(`${quote(qualified)} repeats the module of its parent (RFC 7951, 6.11)`);
  const child = isInterior(parent) ? childSchema(parent, module, name) : undefined;
  if (child) return child;
  const hint = isInterior(parent) ? suggestChild(parent, name) : undefined;
  throw new PathError(
    `there is no node ${quote(qualified)} at that place${hint ? `; ${hint}` : ''}`,
    module.implemented ? undefined : module.name,
  );
}

/** What to tell someone who named a child that `parent` does not have, in a JSON member or path. */
export function suggestChild(parent: InteriorSchema, name: string): string | undefined {
  const elsewhere = parent.slotsByName.get(name)?.[0];
  if (elsewhere) return `write "${elsewhere.member}"`;
  return parent.leftOut.get(name) ?? didYouMean(name, parent.slotsByName.keys());
}

/** The JSON form, which is also the one shown to people. */
export function formatPath(path: InstancePath): string {
  return writePath(
    path,
    (schema) => schema.member,
    ({ value }) => value,
  );
}

export function writePath(
  path: InstancePath,
  nameOf: (schema: DataSchema) => string,
  textOf: (value: Value) => string,
): string {
  let text = '';
  for (const { schema, keys, position, userKeys } of path) {
    text += `/${nameOf(schema)}${position ? `[${position}]` : ''}`;
    if (!keys && !userKeys) continue;
    keyLeaves(schema).forEach((leaf, index) => {
      const key = keys?.[index];
      const literal = userKeys?.includes(leaf) ? '$USER' : key && xpathLiteral(textOf(key));
      if (literal) text += `[${leaf === schema ? '.' : nameOf(leaf)}=${literal}]`;
    });
  }
  return text || '/';
}

/** XPath has no escapes: text with both kinds of quote has to be put together. */
function xpathLiteral(text: string): string {
  if (!text.includes("'")) return `'${text}'`;
  return text.includes('"') ? `concat('${text.replaceAll("'", `',"'",'`)}')` : `"${text}"`;
}

/** As a RESTCONF URI has it (RFC 8040, 3.5.3). */
export function formatResourcePath(path: InstancePath): string {
  return path
    .map(({ schema, keys }) => {
      const values = keys?.map((key) => encodeURIComponent(key?.value ?? ''));
      return `/${schema.member}${values ? `=${values.join(',')}` : ''}`;
    })
    .join('');
}
