// Short ways to compile test modules and to read instances.
import { writeFileSync } from 'node:fs';
import { decodeBody, readDocument } from '../../dist/data/document.js';
import { faultsOf, throwIfAny } from '../../dist/data/errors.js';
import { validate } from '../../dist/data/validate.js';
import { compileModel } from '../../dist/model/standard.js';
import { scratchDir } from './scratch.js';

/** Compiles the body of a module `t`, and any more modules given whole. */
export function schemaOf(body, { others = [], features } = {}) {
  const dir = scratchDir();
  const modules = [`module t { yang-version 1.1; namespace "urn:t"; prefix t; ${body} }`, ...others].map((text) => {
    const file = `${dir}/${/module (\S+)/.exec(text)[1]}.yang`;
    writeFileSync(file, text);
    return file;
  });
  return compileModel({ modules, features });
}

function decode(schema, input, content) {
  const document = readDocument(typeof input === 'string' ? input : JSON.stringify(input), 'input');
  return { document, ...decodeBody(schema, document.body, { content }) };
}

/** The tree of XML, JSON or an object. Throws if it cannot be read. */
export function treeOf(schema, input, content = 'config') {
  const { tree, errors } = decode(schema, input, content);
  throwIfAny(errors);
  return tree;
}

/** Every fault of form and of constraint. */
export function faultsIn(schema, input, content = 'config') {
  try {
    const { document, tree, errors } = decode(schema, input, content);
    return [...errors, ...validate(schema, tree, { content })].map(document.locate);
  } catch (error) {
    if (!faultsOf(error)) throw error;
    return faultsOf(error);
  }
}
