// Tells another system's configuration by its content, and reads it.
import { createRequire } from 'node:module';
import type * as Xml2js from 'xml2js';
import { fromJsonNode, parseJson } from '../../../text/json.js';
import { readCisco } from './cisco.js';
import { readJunos } from './junos.js';
import { readPamTacplus } from './pam-tacplus.js';
import type { Site } from './site.js';
import { readOpenConfig, readSonic } from './structured.js';

export const FORMATS = ['ios', 'nxos', 'eos', 'junos', 'pam_tacplus', 'sonic', 'openconfig'] as const;
export type SiteFormat = (typeof FORMATS)[number];

const MAX_LINE_LENGTH = 4096;
/** What a web page or a word processor puts in place of a space. */
const ODD_SPACE = /[\u00a0\u2000-\u200a\u202f\u205f\u3000]/g;
/** After "key" or "secret", any type, and the first word. */
const REST_OF_SECRET = /\b(?:key|secret)[\s=]+(?:\d\w?\s+)?\S+(.*)/;
const SIGNS: readonly (readonly [SiteFormat, RegExp])[] = [
  ['sonic', /"TACPLUS(_SERVER)?"\s*:/],
  ['openconfig', /["<:]server-group(s"|s[ >]|")/],
  ['junos', /tacplus-server|destination tacplus|tacplus \{/],
  ['pam_tacplus', /pam_tacplus\.so|^[ \t]*server=/m],
  ['nxos', /^(feature tacacs\+|!Command: show run)|^[ \t]*use-vrf |^tacacs-server .{0,200}key [067] "/m],
  [
    'eos',
    /^! (device: .{0,200}EOS|Command: show run)|^(ip tacacs vrf |tacacs-server host \S+ (single-connection )?vrf )/m,
  ],
  ['ios', /tacacs[- ]server |server tacacs\+ /],
];

const withPlainSpaces = (text: string): string => text.replace(ODD_SPACE, ' ').replaceAll('\0', '');

export function formatOf(text: string): SiteFormat | undefined {
  const plain = withPlainSpaces(text);
  return SIGNS.find(([, sign]) => sign.test(plain))?.[0];
}

/** As a terminal would have shown them: without colours, and without the prompts of a pager. */
function linesOf(text: string): string[] {
  const [escapeCharacter, backspace] = ['\u001b', '\b'];
  const controls = new RegExp(`${escapeCharacter}\\[[\\d;?]*[A-Za-z]`, 'g');
  const pager = new RegExp(`^ ?(--More--|---\\(more[^)]*\\)---) ?(${backspace}+ +${backspace}+|\\r *\\r|\\r)?`);
  const lines = text.split(text.includes('\n') ? /\r*\n/ : '\r');
  const long = lines.findIndex((line) => line.length > MAX_LINE_LENGTH && /tac(acs|plus)|secret/.test(line));
  if (long >= 0) throw new Error(`line ${long + 1} is longer than the limit of ${MAX_LINE_LENGTH} characters`);
  return lines.map((whole, index) => {
    const line = whole.slice(0, MAX_LINE_LENGTH);
    if (REST_OF_SECRET.exec(line)?.[1]?.trimEnd().match(ODD_SPACE))
      throw new Error(`line ${index + 1} has a no-break or other special space where a secret may be; retype it`);
    return withPlainSpaces(line).replace(controls, '').replace(pager, '');
  });
}

function treeOf(text: string): unknown {
  if (!text.trimStart().startsWith('<')) return fromJsonNode(parseJson(text));
  const { parseString, processors } = createRequire(import.meta.url)('xml2js') as typeof Xml2js;
  let [fault, tree]: [Error | null, unknown] = [null, undefined];
  parseString(
    text,
    { explicitArray: false, ignoreAttrs: true, tagNameProcessors: [processors.stripPrefix] },
    (...result) => {
      [fault, tree] = result;
    },
  );
  if (fault) throw new Error('it is not well-formed XML');
  return tree;
}

export function readSite(text: string, format: SiteFormat): Site {
  if (format === 'sonic') return readSonic(treeOf(text));
  if (format === 'openconfig') return readOpenConfig(treeOf(text));
  if (format === 'junos') return readJunos(linesOf(text));
  return format === 'pam_tacplus' ? readPamTacplus(linesOf(text)) : readCisco(linesOf(text), format);
}
