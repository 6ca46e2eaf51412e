import { DataError } from '../data/errors.js';
import { quote } from '../text/wording.js';
import {
  type InstancePath,
  jsonContext,
  keyLeaves,
  PathError,
  type PathStep,
  parseKey,
  suggestChild,
} from '../yang/instance-path.js';
import { childSchema, type DataSchema, isInterior, isMessage, type Schema, schemaPath } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';

/** The URI is at fault, not the data. The app-tag lets a client tell the two apart. */
export function badPath(message: string, hint?: string): DataError {
  return new DataError('invalid-value', message, { type: 'protocol', appTag: 'bad-path', hint });
}

export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw badPath(`${quote(text)} is not percent-encoded UTF-8`, 'write "%" as %25');
  }
}

/** Reads a data resource identifier (RFC 8040, 3.5.3) that goes on from `base`. Its last list may lack keys. */
export function parseResourcePath(schema: Schema, text: string, base: InstancePath = []): InstancePath {
  const path = [...base];
  const steps = text.replace(/^\/|\/$/g, '');
  for (const segment of steps === '' ? [] : steps.split('/')) {
    const parent = path.at(-1);
    if (parent && isMessage(parent.schema)) throw badPath(`the path cannot go on below "${parent.schema.name}"`);
    requireInstance(path);
    path.push(parseStep(schema, parent?.schema ?? schema.root, segment));
  }
  return path;
}

/** Refuses a path that ends at a whole list. */
export function requireInstance(path: InstancePath): void {
  const last = path.at(-1);
  if (!last || last.keys || (last.schema.kind !== 'list' && last.schema.kind !== 'leaf-list')) return;
  throw badPath(`the path must name one entry of "${last.schema.name}"`, keyHint(last.schema)).with({
    info: { missingKeys: last.schema.name },
  });
}

/** The child that an `api-identifier` names. An operation gives its input. */
export function resolveChild(schema: Schema, parent: DataSchema, identifier: string): DataSchema {
  const [prefix, name] = splitName(identifier);
  const module = prefix ? schema.module(prefix) : parent.dataParent && parent.module;
  const child = module && isInterior(parent) ? childSchema(parent, module, name) : undefined;
  if (child) return child;
  const place = parent.dataParent ? `in "${parent.name}"` : 'at the top';
  throw badPath(`there is no node ${quote(identifier)} ${place}`, hintFor(schema, parent, name));
}

function parseStep(schema: Schema, parent: DataSchema, segment: string): PathStep {
  const equals = segment.indexOf('=');
  const child = resolveChild(schema, parent, percentDecode(equals < 0 ? segment : segment.slice(0, equals)));
  if (equals < 0) return { schema: child };
  const leaves = keyLeaves(child);
  const texts = segment.slice(equals + 1).split(',');
  if (leaves.length === 0) throw badPath(`"${child.name}" has no keys`);
  if (texts.length !== leaves.length)
    throw badPath(`"${child.name}" has the wrong number of keys`, `${keyHint(child)}, and a comma in a key as %2C`);
  try {
    const context = jsonContext(schema);
    return {
      schema: child,
      keys: leaves.map((leaf, index) => parseKey(leaf, percentDecode(texts[index] ?? ''), context)),
    };
  } catch (error) {
    throw error instanceof PathError ? badPath(error.message) : error;
  }
}

function keyHint(list: DataSchema): string | undefined {
  const names = keyLeaves(list).map((leaf) => (leaf === list ? 'VALUE' : leaf.name.toUpperCase()));
  return names.length > 0 ? `write ${list.member}=${names.join(',')}` : undefined;
}

function hintFor(schema: Schema, parent: DataSchema, name: string): string | undefined {
  if (name.includes('[')) return 'name an entry as list=KEY';
  if (!isInterior(parent)) return undefined;
  if (parent.slotsByName.has(name) || parent.leftOut.has(name)) return suggestChild(parent, name);
  const elsewhere = nearestNamed([parent], name) ?? nearestNamed([schema.root], name);
  if (elsewhere) return `did you mean ${schemaPath(elsewhere)}?`;
  const members = parent.slots.filter((child) => !isMessage(child)).map(({ member }) => member);
  return suggestChild(parent, name) ?? (members.length > 0 ? `there are: ${members.join(', ')}` : undefined);
}

function nearestNamed(level: readonly DataSchema[], name: string): DataSchema | undefined {
  const below = level.flatMap((node) =>
    isInterior(node) && ['root', 'container', 'list'].includes(node.kind) ? node.slots : [],
  );
  return below.length > 0 ? (below.find((node) => node.name === name) ?? nearestNamed(below, name)) : undefined;
}
