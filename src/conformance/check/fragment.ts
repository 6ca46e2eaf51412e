import type { Body } from '../../data/document.js';
import { DataError } from '../../data/errors.js';
import {
  entriesOf,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  leaf,
  rooted,
  stepTo,
} from '../../data/tree.js';
import type { JsonNode } from '../../text/json.js';
import { alternatives } from '../../text/wording.js';
import type { XmlElement } from '../../xml/parse.js';
import { type InstancePath, keyLeaves, type PathStep } from '../../yang/instance-path.js';
import {
  type DataSchema,
  forEachNode,
  isInterior,
  isMessage,
  isTerm,
  lineage,
  type Schema,
} from '../../yang/schema.js';
import { splitName } from '../../yang/statement.js';

// A part of a datastore, as `get PATH` prints it or as RESTCONF sends it.

const MOST_PLACES = 3;

export function lacksKeys({ schema, keys }: PathStep): boolean {
  return schema.kind === 'list' && schema.keys.some((_, index) => !keys?.[index]);
}

type Written = XmlElement | JsonNode;

function topsOf(body: Body): readonly Written[] {
  return (body.format === 'xml' ? body.elements : body.object.children).filter(({ name }) => !name.startsWith('@'));
}

function localName({ name }: Written): string {
  return splitName(name)[1];
}

/** The node whose children the body holds: the path names either the top of the fragment, or its parent. */
export function parentOfFragment(path: InstancePath, body: Body): InstancePath {
  const last = path.at(-1);
  if (!last) return path;
  const tops = topsOf(body);
  const isNamed = tops.length > 0 && tops.every((top) => localName(top) === last.schema.name);
  return isNamed || !isInterior(last.schema) || lacksKeys(last) ? path.slice(0, -1) : path;
}

/** The whole tree that holds nothing but the fragment, and the keys on the way to it. */
export function placeFragment(under: InstancePath, part: Interior): Interior {
  const { schema, keys = [] } = under.at(-1) ?? {};
  if (!schema) return part;
  const children = [...part.children];
  part.schema.keys.forEach((key, index) => {
    const value = keys[index];
    if (value) children[key.slot] ??= leaf(key, value);
  });
  const node = interior(part.schema, children, part.at);
  return rooted(under.slice(0, -1), schema.kind === 'list' ? (entriesOf(schema, [node]) ?? node) : node);
}

/** A fragment must be the entry that its path names. */
export function strayEntries(path: InstancePath, under: InstancePath, part: Interior): DataError[] {
  const { schema, keys } = path.at(-1) ?? {};
  if (!schema || !keys) return [];
  const entries = under.length === path.length ? [part] : instancesOf(part.children[schema.slot]);
  const differs = (entry: Instance): boolean =>
    stepTo(entry).keys?.some((key, index) => key && keys[index] && key.value !== keys[index].value) ?? false;
  return entries
    .filter(differs)
    .map(
      ({ at }) =>
        new DataError('invalid-value', `this entry of "${schema.name}" has other keys than the path`, { at, path }),
    );
}

/** Whether a fault is the fragment's own, and not one of the emptiness around it. */
export function concernsFragment(path: InstancePath, { details }: DataError): boolean {
  const faulty = details.path ?? [];
  const isOnTheWay = faulty.every(({ schema, keys }, depth) => {
    const step = path[depth];
    return (
      !step ||
      (step.schema === schema && !step.keys?.some((key, index) => key && keys && key.value !== keys[index]?.value))
    );
  });
  // Below a `when` that is false nothing is checked, so that must be told.
  return isOnTheWay && (faulty.length >= path.length || details.rule?.keyword === 'when');
}

/** Adds the option that would place them to the faults of top-level nodes which belong further down. */
export function withPlaces(
  schema: Schema,
  body: Body,
  errors: readonly DataError[],
  firstOffset: number,
): readonly DataError[] {
  const hints = new Map<string, string | undefined>();
  let tops: Map<number, Written> | undefined;
  return errors.map((error) => {
    const { path = [], at = -1 } = error.details;
    if (error.tag !== 'unknown-element' || path.length > 0) return error;
    tops ??= new Map(topsOf(body).map((top) => [top.at + firstOffset, top]));
    const top = tops.get(at);
    if (!top || schema.root.slotsByName.has(localName(top))) return error;
    // Each search walks the whole schema.
    if (!hints.has(top.name) && hints.size < MOST_PLACES) hints.set(top.name, placeHint(schema, top));
    const hint = hints.get(top.name);
    return hint ? error.with({ hint }) : error;
  });
}

function placeHint(schema: Schema, top: Written): string | undefined {
  const [prefix, name] = splitName(top.name);
  const module = 'namespace' in top ? schema.moduleByNamespace(top.namespace) : schema.module(prefix);
  const inner = ('kind' in top && top.kind === 'array' ? top.children[0] : top)?.children ?? [];
  const fits = new Map<DataSchema, number>();
  forEachNode(schema.root, (node) => {
    if (node.name !== name || node.module !== (module ?? node.module) || !(isTerm(node) || isInterior(node))) return;
    if (lineage(node).some(isMessage)) return;
    fits.set(node, isInterior(node) ? inner.filter((child) => node.slotsByName.has(localName(child))).length : 0);
  });
  const best = [...fits.values()].reduce((most, fit) => Math.max(most, fit), 0);
  const options = [...fits].flatMap(([node, fit]) => (fit === best ? `--path ${withKeysToFill(node)}` : []));
  return options.length > 0 ? `if this is a fragment, add ${alternatives(options, MOST_PLACES)}` : undefined;
}

function withKeysToFill(node: DataSchema): string {
  const steps = lineage(node).map((step) => {
    const keys = step === node ? [] : keyLeaves(step).map(({ name }) => `[${name}='${name.toUpperCase()}']`);
    return `/${step.member}${keys.join('')}`;
  });
  const path = steps.join('');
  return path.includes('[') ? `"${path}"` : path;
}
