import { basename } from 'node:path';
import type { BrokenRule, DataError } from '../../data/errors.js';
import { PROTOCOL_MODULES, STANDARD_MODULES } from '../../model/standard.js';
import type { Position } from '../../text/source.js';
import { quote } from '../../text/wording.js';
import { isMessage, isTerm, type Schema } from '../../yang/schema.js';
import { first, type Statement } from '../../yang/statement.js';
import { type Excerpt, excerpts } from './excerpt.js';
import type { Loaded } from './instance.js';

/** A fault or a warning, with all that is needed to show it. */
export interface Finding {
  readonly error: DataError;
  readonly position: Position;
  readonly hint: string | undefined;
  /** The source line, without anything that might be a secret. */
  readonly excerpt: Excerpt | undefined;
}

/** Places faults in their file, in the order of the text. */
export function findingsIn(schema: Schema, file: Loaded, errors: readonly DataError[], firstOffset = 0): Finding[] {
  if (errors.length === 0) return [];
  const { text, name } = file;
  const start = Math.max(0, text?.text.search(/\S/) ?? 0);
  const placed = errors
    .map((error) => {
      const { at = -1 } = error.details;
      return error.with({ at: at < 0 ? start : at - firstOffset });
    })
    .sort((left, right) => (left.details.at ?? 0) - (right.details.at ?? 0));
  const offsets = placed.map(({ details }) => details.at ?? 0);
  const lines = text ? excerpts(text.text, offsets, { schema, top: file.top, isMalformed: !file.tree }) : [];
  return placed.map((error, index) => ({
    error,
    position: (text?.locate(error) ?? error).details.position ?? { file: name, line: 1, column: 1 },
    hint: error.details.hint ?? usageHint(error, schema),
    excerpt: lines[index],
  }));
}

/** For faults that may only mean that the file was checked as the wrong thing. */
function usageHint(
  { tag, message, details: { rule, info, missingModule } }: DataError,
  schema: Schema,
): string | undefined {
  if (rule?.keyword === 'config') {
    if (!isMessage(rule.node)) return 'to check state data too, add --type data';
    return `to check one, add --type ${rule.node.kind === 'notification' ? 'notification' : 'rpc or --type reply'}`;
  }
  if (tag === 'unknown-attribute' && message.endsWith('in an edit only')) return 'to check an edit, add --type edit';
  if (/(^|:)tacacs-agent$/.test(missingModule ?? '')) return "to check the agent's own nodes too, add --agent";
  if (tag !== 'unknown-namespace' && tag !== 'unknown-element')
    return missingModule && moduleHint(missingModule, schema);
  if (info?.badElement === 'rpc') return 'to check a request, add --type rpc or --type edit';
  if (info?.badElement === 'notification') return 'to check a notification, add --type notification';
  return missingModule && moduleHint(missingModule, schema);
}

function moduleHint(missing: string, schema: Schema): string {
  const name = /^(?:urn:ietf:params:xml:ns:yang:)?([\w.-]+)$/.exec(missing)?.[1];
  const isStandard = STANDARD_MODULES.every((standard) => schema.requested.some((module) => module.name === standard));
  if (isStandard && name && PROTOCOL_MODULES.includes(name) && !schema.module('ietf-yang-library'))
    return `module ${name} comes with state data: add --type data`;
  const option = name ? `--module ${name}` : `--module for the module with the namespace ${quote(missing)}`;
  const place = name && schema.module(name) ? '' : ', and --yang-dir for its folder';
  return `add ${option}${place}${isStandard ? '; --module replaces the standard set, so name every module that the file needs' : ''}`;
}

export interface RuleText {
  readonly keyword: string;
  /** As the module has it, such as `range 1..max`. */
  readonly text: string;
  readonly file: string;
  readonly line: number;
}

export function describeRule(rule: BrokenRule): RuleText {
  const { keyword, node } = rule;
  const statement: Statement = rule.statement ?? first(node.properties, keyword) ?? node.statement;
  const { file, line } = statement.unit.source.locate(statement.at);
  let text = `${statement.keyword} ${statement.argument.replace(/\s+/g, ' ')}`;
  if (keyword === 'config' && !isMessage(node)) text = 'config false';
  else if (keyword === 'require-instance' && isTerm(node) && node.type.base === 'leafref')
    text = `path ${node.type.path.argument}`;
  return { keyword, text, file: basename(file), line };
}

/** The form that `--output json` prints. */
export function findingToJson({ error, position, hint, excerpt }: Finding): Record<string, unknown> {
  const { appTag, rule } = error.details;
  return {
    tag: error.tag,
    appTag,
    path: error.path ?? '/',
    message: hint ? `${error.message} (${hint})` : error.message,
    ...position,
    hint,
    rule: rule && describeRule(rule),
    source: excerpt?.text,
  };
}
