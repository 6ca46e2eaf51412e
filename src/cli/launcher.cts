#!/usr/bin/env node
// Runs a bundle with the bytecode that the build kept. V8 ignores bytecode from another version of itself.
import fs = require('node:fs');
import vm = require('node:vm');

/** The build fills it in. Any other command line runs the bundle of the launcher's own name. */
declare const SMALL_BUNDLES: readonly { name: string; commands: readonly string[]; lacks?: string }[];

const [, , command = '', ...words] = process.argv;
const small = SMALL_BUNDLES.find(
  ({ commands, lacks }) => commands.includes(command) && !(lacks && words.includes(lacks)),
);
const base = small ? `${__dirname}/${small.name}.` : __filename.replace(/cjs$/, '');
const [filename, cache] = [`${base}bundle.js`, `${base}cache`];
const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
const script = new vm.Script(fs.readFileSync(filename, 'utf8'), { filename, cachedData });
script.runInThisContext()(require, filename);

export = { script, cache };
