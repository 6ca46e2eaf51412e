#!/usr/bin/env node
// Runs the bundled commands with the bytecode that the build kept. V8 ignores bytecode from another version of itself.
import fs = require('node:fs');
import vm = require('node:vm');

const filename = `${__dirname}/commands.js`;
const cache = `${__dirname}/commands.cache`;
const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
const script = new vm.Script(fs.readFileSync(filename, 'utf8'), { filename, cachedData });
script.runInThisContext()(require, filename);

export = { script, cache };
