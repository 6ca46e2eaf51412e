import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { test } from 'node:test';
import { projectDir } from '../support/peers.js';

const pages = ['README.md', ...readdirSync(`${projectDir}docs`).map((name) => `docs/${name}`)];
const proseOf = (file) => readFileSync(file, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them from headings. */
function anchorsOf(file) {
  return Array.from(proseOf(file).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every relative link in the manual leads to a file, and to a heading if it names one', () => {
  const links = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) => {
      const prose = proseOf(projectDir + page).replace(/`[^`\n]*`/g, '');
      return Array.from(prose.matchAll(/\]\((?!\w+:)([^)\s]+)\)/g), ([, target]) => ({ page, target }));
    });
  const broken = links.filter(({ page, target }) => {
    const [path, anchor] = target.split('#');
    const file = path ? resolve(projectDir, dirname(page), path) : projectDir + page;
    return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
  assert.ok(links.length > 0);
  assert.deepEqual(broken, []);
});
