import { dirname, isAbsolute, join } from 'node:path';
import { Ajv, type ErrorObject } from 'ajv';
import { readText } from '../../data/document.js';
import { DataError } from '../../data/errors.js';
import { fromJsonNode, type JsonNode, jsonMember, parseJson } from '../../text/json.js';
import { formatPosition, type Position, TextError } from '../../text/source.js';
import { alternatives, didYouMean, quote } from '../../text/wording.js';
import { isModuleFile } from '../../yang/loader.js';
import type { InstanceFile } from '../check/instance.js';
import type { Kind } from '../check/kinds.js';
import type { ModelChoice } from '../check/model.js';
import { UsageError } from '../check/usage-error.js';
import { MANIFEST_SCHEMA, type Manifest, type ManifestCase } from './manifest-schema.js';

/** Each field lists the values that are right; an empty list takes any. */
export interface ExpectedError {
  readonly tags: readonly string[];
  readonly appTags: readonly string[];
  readonly paths: readonly string[];
}

export interface Case {
  readonly name: string;
  readonly kind: Kind;
  readonly operation: string | undefined;
  readonly instance: InstanceFile;
  readonly valid: boolean;
  readonly error: ExpectedError;
  /** Where the manifest has it. */
  readonly position: Position;
}

export interface Suite extends Pick<Manifest, 'covers' | 'exempt'> {
  readonly name: string;
  readonly model: ModelChoice;
  readonly cases: readonly Case[];
}

type ReadFile = (file: string) => Promise<Uint8Array>;

/** Reads a manifest and the files that it names. Throws a `UsageError` with the place of each fault. */
export async function readSuite({ name: file, content }: InstanceFile, readFile: ReadFile): Promise<Suite> {
  const { root, place } = parseManifest(file, content);
  const manifest = fromJsonNode(root);
  const isManifest = new Ajv({ allErrors: true, allowUnionTypes: true, verbose: true }).compile<Manifest>(
    MANIFEST_SCHEMA,
  );
  const refuse = (faults: readonly (readonly [at: number, message: string])[]): never => {
    throw new UsageError(faults.map(([at, message]) => `${formatPosition(place(at))}: ${message}`).join('\n'));
  };
  if (!isManifest(manifest)) return refuse((isManifest.errors ?? []).map((error) => explain(error, root)));

  const beside = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const nodes = jsonMember(root, 'cases')?.children ?? [];
  const names = new Set<string>();
  const cases: Case[] = [];
  for (const [index, entry] of manifest.cases.entries()) {
    const node = nodes[index] ?? root;
    const name = entry.format ? `${entry.name} (${entry.format})` : entry.name;
    const fault = names.has(name) ? `two cases are named ${quote(name)}` : caseFault(entry);
    if (fault) refuse([[node.at, fault]]);
    names.add(name);
    const instance =
      entry.file === undefined
        ? { name, content: entry.text ?? spelling(jsonMember(node, 'data')) }
        : await readFile(beside(entry.file)).then(
            (bytes) => ({ name: beside(entry.file ?? ''), content: bytes }),
            (error: Error) => refuse([[node.at, error.message]]),
          );
    const { valid, type: kind = 'config', operation, error = {} } = entry;
    const list = (value: string | readonly string[] = []): readonly string[] => [value].flat();
    const expected = { tags: list(error.tag), appTags: list(error['app-tag']), paths: list(error.path) };
    cases.push({ name, kind, operation, instance, valid, error: expected, position: place(node.at) });
  }
  const { name = file, modules, features, covers, exempt } = manifest;
  const model = {
    modules: modules?.map((module) => (isModuleFile(module) ? beside(module) : module)),
    directories: manifest['yang-dirs']?.map(beside),
    features,
  };
  return { name, model, covers, exempt, cases };
}

function parseManifest(
  file: string,
  content: InstanceFile['content'],
): { root: JsonNode; place(at: number): Position } {
  let place = (_at: number): Position => ({ file, line: 1, column: 1 });
  try {
    const { text, locate } = readText(content, file);
    const unplaced = place(0);
    place = (at) => locate(new DataError('malformed-message', '', { at })).details.position ?? unplaced;
    return { place, root: file.endsWith('.jsonl') ? parseLines(text) : parseJson(text) };
  } catch (error) {
    if (error instanceof TextError) throw new UsageError(`${formatPosition(place(error.at))}: ${error.message}`);
    throw error instanceof DataError ? new UsageError(String(error)) : error;
  }
}

/** One case on each line. */
function parseLines(text: string): JsonNode {
  const children = Array.from(text.matchAll(/\S[^\r\n]*/g), ({ 0: line, index }) => {
    const shift = (node: JsonNode): JsonNode => ({ ...node, at: node.at + index, children: node.children.map(shift) });
    try {
      return shift(parseJson(line));
    } catch (error) {
      throw error instanceof TextError ? new TextError(error.message, error.at + index) : error;
    }
  });
  const cases: JsonNode = { kind: 'array', name: 'cases', text: '', children, at: 0 };
  return { kind: 'object', name: '', text: '', children: [cases], at: 0 };
}

/** JSON in which numbers are spelt as they were, since `1.0` and `1` differ to YANG. */
function spelling(node: JsonNode | undefined): string {
  if (!node) return '';
  if (node.kind === 'array') return `[${node.children.map(spelling).join(', ')}]`;
  if (node.kind === 'object')
    return `{${node.children.map((member) => `${JSON.stringify(member.name)}: ${spelling(member)}`).join(', ')}}`;
  return node.kind === 'string' ? JSON.stringify(node.text) : node.text;
}

function caseFault({ file, text, data, valid, error }: ManifestCase): string | undefined {
  if ([file, text, data].filter((source) => source !== undefined).length !== 1)
    return 'a case needs exactly one of "file", "text" and "data"';
  return valid && error ? 'a valid case cannot expect an error' : undefined;
}

function explain(
  { instancePath, keyword, params, message, parentSchema }: ErrorObject,
  root: JsonNode,
): [number, string] {
  let node = root;
  for (const step of instancePath.split('/').slice(1))
    node = (node.kind === 'array' ? node.children[Number(step)] : jsonMember(node, step)) ?? node;
  if (keyword === 'additionalProperties') {
    const name = String(params.additionalProperty);
    const hint = didYouMean(name, Object.keys(parentSchema?.properties ?? {}));
    return [(jsonMember(node, name) ?? node).at, `unknown member ${quote(name)}${hint ? ` (${hint})` : ''}`];
  }
  const rule = keyword === 'enum' ? `must be ${alternatives(params.allowedValues as string[])}` : message;
  return [node.at, `${instancePath || 'the manifest'} ${rule}`];
}
