#!/usr/bin/env node
// Runs the bundle of its own name, with the bytecode that the build kept. V8 ignores bytecode from another version of itself.
import fs = require('node:fs');
import vm = require('node:vm');

const base = process.argv[2] === 'pam' ? `${__dirname}/pam.` : __filename.replace(/cjs$/, '');
const [filename, cache] = [`${base}bundle.js`, `${base}cache`];
const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
const script = new vm.Script(fs.readFileSync(filename, 'utf8'), { filename, cachedData });
script.runInThisContext()(require, filename);

export = { script, cache };
