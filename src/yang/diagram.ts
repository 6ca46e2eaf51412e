import type { Module } from './module.js';
import { forEachNode, isInterior, isMessage, isTerm, property, type Schema, type SchemaNode } from './schema.js';
import { all, argumentOf, first, type Statement, splitName, words } from './statement.js';
import { isStructure, templateNodes } from './templates.js';

/** Where nodes are drawn. */
interface Place {
  readonly module: Module;
  /** Their configuration is not settled, or has no meaning, as in a grouping. */
  readonly isTemplate?: boolean;
}

const STATUS_MARKS: Readonly<Record<string, string>> = { deprecated: 'x', obsolete: 'o' };

/** The tree diagram of a module (RFC 8340), as features, augments and deviations leave it. */
export function drawModule(schema: Schema, module: Module, { groupings = false } = {}): string {
  const own = schema.root.children.filter((node) => node.module === module);
  const ofKind = (kind: string): SchemaNode[] => own.filter((node) => node.kind === kind);
  const added: SchemaNode[] = [];
  forEachNode(schema.root, (node) => node.augmentedBy && !isWithin(node, own) && added.push(node));
  const section = (title: string, nodes: readonly SchemaNode[], isTemplate = false): string[] =>
    nodes.length > 0 ? [`  ${title}:`, ...drawNodes(nodes, '    ', { module, isTemplate })] : [];
  const template = (statement: Statement): string[] =>
    section(
      `${splitName(statement.keyword)[1]} ${statement.argument}`,
      templateNodes(statement).flatMap(childrenOf),
      true,
    );
  const data = own.filter(({ kind }) => kind !== 'rpc' && kind !== 'notification');
  const blocks = [
    [`module: ${module.name}`, ...drawNodes(data, '  ', { module })],
    module.statements('augment').flatMap((augment) =>
      section(
        `augment ${augment.argument}`,
        added.filter((node) => node.augmentedBy === augment),
      ),
    ),
    section('rpcs', ofKind('rpc')),
    section('notifications', ofKind('notification')),
    groupings ? module.statements('grouping').flatMap(template) : [],
    module.statements().filter(isStructure).flatMap(template),
  ];
  return blocks.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n');
}

function isWithin(node: SchemaNode | undefined, tops: readonly SchemaNode[]): boolean {
  return node !== undefined && (tops.includes(node) || isWithin(node.parent, tops));
}

function childrenOf(node: SchemaNode): readonly SchemaNode[] {
  if (node.kind === 'rpc' || node.kind === 'action') return node.children.filter(({ children }) => children.length > 0);
  if (isInterior(node)) return [...new Set([...node.keys, ...node.children])];
  return 'children' in node ? node.children : [];
}

function drawNodes(nodes: readonly SchemaNode[], indent: string, place: Place): string[] {
  const width = nodes.reduce((widest, node) => Math.max(widest, nameOf(node, place).length + 1), 0);
  return nodes.flatMap((node, index) => {
    const status = STATUS_MARKS[property(node, 'status') ?? ''] ?? '+';
    const label = labelOf(node, place);
    const type = typeOf(node, place);
    const features = all(node.properties, 'if-feature').map(({ argument }) => words(argument).join(' '));
    const head =
      node.kind === 'case'
        ? `:${label}`
        : `${flagsOf(node, place)} ${type ? `${label.padEnd(width)}   ${type}` : label}`;
    return [
      `${indent}${status}--${head}${features.length > 0 ? ` {${features.join(',')}}?` : ''}`,
      ...drawNodes(childrenOf(node), `${indent}${index < nodes.length - 1 ? '|' : ' '}  `, place),
    ];
  });
}

function flagsOf(node: SchemaNode, { isTemplate }: Place): string {
  if (node.kind === 'rpc' || node.kind === 'action') return '-x';
  if (node.kind === 'notification') return '-n';
  if (node.extensions.has('ietf-yang-schema-mount:mount-point')) return 'mp';
  let message: SchemaNode | undefined = node;
  while (message && !isMessage(message)) message = message.parent;
  if (message?.kind === 'input') return '-w';
  return !node.config ? 'ro' : isTemplate ? '--' : 'rw';
}

function nameOf(node: SchemaNode, { module }: Place): string {
  if (node.kind === 'input' || node.kind === 'output') return node.kind;
  const name = node.module === module ? node.name : `${node.module.prefix}:${node.name}`;
  return node.kind === 'choice' || node.kind === 'case' ? `(${name})` : name;
}

function labelOf(node: SchemaNode, place: Place): string {
  const name = nameOf(node, place);
  if (node.kind === 'leaf-list') return `${name}*`;
  if (isInterior(node)) {
    if (node.kind !== 'list') return node.presence ? `${name}!` : name;
    return node.keys.length > 0 ? `${name}* [${node.keys.map((key) => key.name).join(' ')}]` : `${name}*`;
  }
  const canBeAbsent = node.kind === 'leaf' ? !node.isKey : ['choice', 'anydata', 'anyxml'].includes(node.kind);
  return canBeAbsent && !node.mandatory ? `${name}?` : name;
}

function typeOf(node: SchemaNode, { module }: Place): string | undefined {
  if (node.kind === 'anydata' || node.kind === 'anyxml') return `<${node.kind}>`;
  const type = isTerm(node) ? first(node.properties, 'type') : undefined;
  const path = type && argumentOf(type.children, 'path');
  if (!path) return type?.argument;
  // A prefix is written only where it changes.
  let current = module.prefix;
  const steps = path.split(/\/(?![^[]*\])/).map((step) => {
    const [, prefix = current, rest = step] = /^([\w.-]+):(.*)/s.exec(step) ?? [];
    const shown = prefix === current ? rest : step;
    current = prefix;
    return shown;
  });
  return `-> ${words(steps.join('/')).join(' ')}`;
}
