// Whatever another module or a client can refer to is the same in yang/ as in the published modules.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { compileModel } from '../../dist/model/standard.js';
import { TypeCompiler } from '../../dist/yang/compile-type.js';
import { extensionName } from '../../dist/yang/module.js';
import { isStructure, templateNodes } from '../../dist/yang/templates.js';
import { tokenize } from '../../dist/yang/xpath/lex.js';
import { needs, referenceYangDir } from '../support/peers.js';

const PROSE = ['description', 'reference', 'error-message'];

/** The argument, with module names for prefixes and without the white space that means nothing. */
function meaning({ keyword, argument, unit }) {
  if (keyword === 'presence') return '';
  if (keyword === 'range' || keyword === 'length') return argument.replace(/\s/g, '');
  if (!['must', 'when', 'path', 'base', 'type', 'if-feature', 'default', 'key', 'unique'].includes(keyword))
    return argument;
  const text = ['must', 'when', 'path'].includes(keyword)
    ? tokenize(argument)
        .map((token) => token.text)
        .join(' ')
    : argument;
  return text
    .replace(/([\w-]+):/g, (_, prefix) =>
      unit.prefixes.get(prefix) === unit.module ? '' : `${unit.prefixes.get(prefix)?.name ?? prefix}:`,
    )
    .replace(/\s+/g, ' ');
}

function statements(list, skipped = []) {
  return list
    .filter(({ keyword }) => !PROSE.includes(keyword) && !skipped.includes(keyword))
    .map(
      (one) =>
        `${one.keyword.includes(':') ? extensionName(one) : one.keyword} ${meaning(one)} {${statements(one.children)}}`,
    )
    .sort();
}

function describeType(type) {
  return {
    base: type.base,
    typedefs: type.typedefs,
    units: type.units,
    default: type.default && meaning(type.default),
    bounds: (type.range ?? type.length)?.intervals,
    fractionDigits: type.fractionDigits,
    patterns: type.patterns?.map(({ statement, inverted }) => [statement.argument, inverted]),
    labels: type.labels && [...type.labels],
    bases: type.bases?.map(({ qualifiedName }) => qualifiedName),
    path: type.path && meaning(type.path),
    requireInstance: type.requireInstance,
    members: type.members?.map(describeType),
  };
}

/** A description of everything, by its path. */
function inventory(schema) {
  const found = new Map();
  const addNodes = (nodes, path) => {
    for (const node of nodes) {
      const here = `${path}/${node.module.name}:${node.kind === 'output' ? 'output' : node.name}`;
      found.set(here, {
        kind: node.kind,
        config: node.config,
        sensitive: node.sensitive,
        properties: statements(node.properties),
        type: node.type && describeType(node.type),
        children: node.children?.map(({ name }) => name),
      });
      addNodes(node.children ?? [], here);
    }
  };
  addNodes(schema.root.children, '');
  for (const module of schema.modules) {
    found.set(module.name, [module.namespace, module.prefix, module.revision, module.main.version]);
    for (const statement of module.statements()) {
      const { keyword, argument, children } = statement;
      const name = `${module.name} ${keyword} ${argument}`;
      if (keyword === 'grouping' || isStructure(statement)) addNodes(templateNodes(statement), name);
      else if (['typedef', 'identity', 'feature', 'extension'].includes(keyword) || keyword.includes(':'))
        found.set(name, statements(children));
      if (keyword === 'typedef')
        found.set(
          `${name} compiled`,
          describeType(new TypeCompiler({}).compile(children.find((child) => child.keyword === 'type'))),
        );
    }
  }
  return found;
}

test(
  'our modules and the published ones define the same nodes, typedefs, groupings, identities and features',
  needs('shared'),
  () => {
    const directories = [referenceYangDir, `${referenceYangDir}/subscriptions-and-tls`];
    // The cert-to-name rules are settings, so their module is not carried.
    const modules = directories
      .flatMap((directory) => readdirSync(directory))
      .flatMap((file) => (/^(?!ietf-x509).*yang$/.test(file) ? file.slice(0, -5) : []));
    const published = compileModel({ modules, directories });
    assert.ok(published.modules.every(({ main }) => main.source.file.startsWith(referenceYangDir)));
    const [ours, theirs] = [compileModel({ modules }), published].map(inventory);
    assert.ok([...theirs.keys()].some((path) => path.endsWith(':server/ietf-system-tacacs-plus:port')));
    assert.deepEqual([...ours.keys()].sort(), [...theirs.keys()].sort());
    for (const [path, description] of theirs) assert.deepEqual({ [path]: ours.get(path) }, { [path]: description });
  },
);
