// From RFC 9105 to RFC 9950. The newer module keeps every node of the older one, so it can read the file.
// The text is edited in place: layout, comments, envelopes and the data of other modules stay as they are.

import type { DataError } from '../../data/errors.js';
import { instancesOf } from '../../data/tree.js';
import { entries, nodeOf, type Place, tacacsPlus, text as textOf } from '../../model/navigate.js';
import { quote } from '../../text/wording.js';
import type { Schema } from '../../yang/schema.js';
import { check } from '../check/check.js';
import { type Finding, findingsIn } from '../check/findings.js';
import { type InstanceFile, loadInstance } from '../check/instance.js';

export interface Migration {
  /** Absent if the file cannot be read as a configuration. */
  readonly text?: string;
  readonly changes: readonly string[];
  readonly notes: readonly string[];
  /** What still keeps the result from being valid. Positions are those of the original. */
  readonly unsettled: readonly Finding[];
}

interface Insertion {
  readonly at: number;
  readonly text: string;
}

const TACACS_MODULE = 'ietf-system-tacacs-plus';
/** An entry with one of these has a port, or is not from RFC 9105. */
const NOT_DEFAULTED = ['port', 'client-identity', 'server-authentication', 'hello-params'];
const FORMER_DEFAULT_PORT = 49;
const FORMER_REVISION = `${TACACS_MODULE}@2021-08-05`;
const JSON_MEMBER = /"[^"]*"(\s*:\s*)"[^"\\]*(?:\\.[^"\\]*)*"/y;
const XML_ELEMENT = /<((?:[^\s:>]+:)?)address([^>]*)>[\s\S]*?<\/\1address\s*>/y;

export function migrate(schema: Schema, file: InstanceFile): Migration {
  let isDataSet = false;
  const original = loadInstance(schema, file, {
    kind: 'data',
    inspect: ({ wrappers }) => {
      isDataSet = wrappers.includes('instance-data-set');
    },
  });
  const { tree, text: source, errors } = original;
  // In an edit, a missing port means "as it is", not 49.
  const editFaults = errors.filter(({ message }) => message.endsWith('in an edit only'));
  if (!tree || !source || editFaults.length > 0) {
    const faults = tree ? editFaults.map((error) => error.with({ hint: 'migrate the whole configuration' })) : errors;
    return { changes: [], notes: [], unsettled: findingsIn(schema, original, faults) };
  }
  const changes: string[] = [];
  const insertions: Insertion[] = [];
  for (const server of entries(tacacsPlus(tree), 'server')) {
    const insertion = NOT_DEFAULTED.some((name) => nodeOf(server, name))
      ? undefined
      : portAfterAddress(source.text, server);
    if (!insertion) continue;
    insertions.push(insertion);
    const name = quote(textOf(server, 'name') ?? '');
    changes.push(`server ${name}: added port ${FORMER_DEFAULT_PORT}, which RFC 9105 implied and RFC 9950 requires`);
  }
  let text = insert(source.text, insertions);
  const faults = remainingFaults(schema, text).map((error) => inOriginal(error, insertions));
  if (isDataSet && text.includes(FORMER_REVISION)) {
    const revision = `${TACACS_MODULE}@${schema.module(TACACS_MODULE)?.revision}`;
    text = text.replace(FORMER_REVISION, revision);
    changes.push(`content-schema: now names ${revision}`);
  }
  const foreign = new Set(faults.filter(isForeign).map(({ details }) => details.info?.badNamespace ?? ''));
  return {
    text: asUtf8(text),
    changes,
    notes: [...foreign].map((module) => `the data of ${quote(module)} is kept as it is, unchecked`),
    unsettled: findingsIn(schema, original, faults.filter((error) => !isForeign(error)).map(withAdvice)),
  };
}

/** A port written the way that the address before it is. */
function portAfterAddress(text: string, server: Place): Insertion | undefined {
  const at = instancesOf(nodeOf(server, 'address'))[0]?.at;
  if (at === undefined) return undefined;
  const gap = /(\r\n?|\n)?[ \t]*$/.exec(text.slice(Math.max(0, at - 200), at))?.[0] ?? '';
  const pattern = text[at] === '<' ? XML_ELEMENT : JSON_MEMBER;
  pattern.lastIndex = at;
  const [whole, first = '', attributes = ''] = pattern.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const end = at + whole.length;
  if (pattern === JSON_MEMBER) return { at: end, text: `,${gap}"port"${first}${FORMER_DEFAULT_PORT}` };
  const declarations = attributes.match(/\sxmlns[^\s=]*\s*=\s*("[^"]*"|'[^']*')/g)?.join('') ?? '';
  return { at: end, text: `${gap}<${first}port${declarations}>${FORMER_DEFAULT_PORT}</${first}port>` };
}

function insert(text: string, insertions: readonly Insertion[]): string {
  const pieces = insertions.map(({ at, text: added }, index) => text.slice(insertions[index - 1]?.at, at) + added);
  return pieces.join('') + text.slice(insertions.at(-1)?.at);
}

function remainingFaults(schema: Schema, content: string): DataError[] {
  const faults = (kind: 'config' | 'data'): DataError[] =>
    check(schema, [{ name: '', content }], { kind }).errors.map(({ error }) => error);
  const asConfig = faults('config');
  return asConfig.some(({ details }) => details.rule?.keyword === 'config') ? faults('data') : asConfig;
}

function inOriginal(error: DataError, insertions: readonly Insertion[]): DataError {
  let { at = 0 } = error.details;
  for (const insertion of insertions) {
    if (insertion.at >= at) break;
    at -= insertion.text.length;
  }
  return error.with({ at });
}

/** Data of a module that is not loaded, as opposed to a known node in the wrong namespace. */
function isForeign({ tag, details }: DataError): boolean {
  return tag === 'unknown-namespace' && !details.hint?.startsWith('write ');
}

function withAdvice(error: DataError): DataError {
  const { rule, hint } = error.details;
  if (rule?.node.module.name !== TACACS_MODULE) return error;
  if (rule.keyword === 'unique')
    return error.with({
      hint: `${hint}; RFC 9105 allowed that. Join the two entries, listing every server-type in one`,
    });
  if (rule.keyword === 'mandatory' && rule.node.name === 'port')
    return error.with({ hint: 'this is no RFC 9105 entry, so no port is implied; TLS uses 300' });
  return error;
}

/** The text is written as UTF-8, whatever it was read as. */
function asUtf8(text: string): string {
  const declared = text.trimStart().replace(/^(<\?xml[^>]*\sencoding\s*=\s*["'])(?!utf-8)[^"']*/i, '$1UTF-8');
  return declared.endsWith('\n') ? declared : `${declared}\n`;
}
