// The statements of RFC 7950, section 14, and what RFC 6020 lacks of them.

const NAME = '[A-Za-z_][\\w.-]*';
const NODE = `(?:${NAME}:)?${NAME}`;
const KEY_EXPRESSION = `current\\s*\\(\\s*\\)\\s*/\\s*(?:\\.\\.\\s*/\\s*)+(?:${NODE}\\s*/\\s*)*${NODE}`;
const STEP = `${NODE}(?:\\[\\s*${NODE}\\s*=\\s*${KEY_EXPRESSION}\\s*\\])*`;
const DESCENDANT = `${NODE}(?:/${NODE})*`;

/** Each kind of argument: the expression that it matches, and its name in a message. */
export const ARGUMENTS = {
  text: ['[^]*', 'a string'],
  name: [NAME, 'an identifier'],
  reference: [NODE, 'an identifier, with or without a prefix'],
  boolean: ['true|false', 'true or false'],
  date: ['\\d{4}-\\d\\d-\\d\\d', 'a date, as YYYY-MM-DD'],
  uri: ['[A-Za-z][A-Za-z0-9+.-]*:[!-~]*', 'a URI'],
  version: ['1|1\\.1', '1 or 1.1'],
  status: ['current|deprecated|obsolete', 'current, deprecated or obsolete'],
  order: ['user|system', 'user or system'],
  deviate: ['not-supported|add|replace|delete', 'not-supported, add, replace or delete'],
  modifier: ['invert-match', 'invert-match'],
  count: ['0|[1-9]\\d*', 'a whole number'],
  limit: ['unbounded|[1-9]\\d*', 'a positive number or unbounded'],
  integer: ['-?(?:0|[1-9]\\d*)', 'an integer'],
  label: ['\\S(?:[^]*\\S)?', 'a name without white space at either end'],
  keys: [`\\s*${NODE}(?:\\s+${NODE})*\\s*`, 'names of leaves, separated by spaces'],
  descendants: [`\\s*${DESCENDANT}(?:\\s+${DESCENDANT})*\\s*`, 'relative paths, separated by spaces'],
  target: [`/?${DESCENDANT}`, 'a path of node names'],
  path: [`(?:/|(?:\\.\\./)+)${STEP}(?:/${STEP})*`, 'a leafref path (RFC 7950, 9.9.2)'],
} as const satisfies Record<string, readonly [string, string]>;

const META = 'description? reference?';
const STATUS = `status? ${META}`;
const ERROR = `error-message? error-app-tag? ${META}`;
const SHORT_CASES = 'container* leaf* leaf-list* list* anydata*^ anyxml*';
const DATA = `${SHORT_CASES} choice* uses*`;
const SCOPE = 'typedef* grouping*';
const MESSAGES = 'action*^ notification*^';
const COMMON = `when? if-feature* ${STATUS}`;
const BOUNDS = 'min-elements? max-elements?';
const BODY = `yang-version? import* include* organization? contact? ${META} revision* extension* feature* identity* ${SCOPE} ${DATA} augment* rpc* notification* deviation*`;
const ANY = `${COMMON} must* config? mandatory?`;
const OPERATION = `if-feature* ${STATUS} ${SCOPE} input? output?`;
const PARAMETERS = `must*^ ${SCOPE} ${DATA}`;

/**
 * For each keyword its kind of argument, if it takes one, and its substatements: once, at most once (?), any
 * number of times (*) or at least once (+). A ^ marks what only YANG 1.1 allows there.
 */
export const STATEMENTS: Readonly<Record<string, readonly [keyof typeof ARGUMENTS | undefined, string?]>> = {
  action: ['name', OPERATION],
  anydata: ['name', ANY],
  anyxml: ['name', ANY],
  argument: ['name', 'yin-element?'],
  augment: ['target', `${COMMON} ${DATA} case* ${MESSAGES}`],
  base: ['reference'],
  'belongs-to': ['name', 'prefix'],
  bit: ['name', `if-feature*^ position? ${STATUS}`],
  case: ['name', `${COMMON} ${DATA}`],
  choice: ['name', `${COMMON} default? config? mandatory? case* ${SHORT_CASES} choice*^`],
  config: ['boolean'],
  contact: ['text'],
  container: ['name', `${COMMON} must* presence? config? ${SCOPE} ${DATA} ${MESSAGES}`],
  default: ['text'],
  description: ['text'],
  deviate: ['deviate'],
  deviation: ['target', `${META} deviate+`],
  enum: ['label', `if-feature*^ value? ${STATUS}`],
  'error-app-tag': ['text'],
  'error-message': ['text'],
  extension: ['name', `argument? ${STATUS}`],
  feature: ['name', `if-feature* ${STATUS}`],
  'fraction-digits': ['count'],
  grouping: ['name', `${STATUS} ${SCOPE} ${DATA} ${MESSAGES}`],
  identity: ['name', `if-feature*^ base* ${STATUS}`],
  'if-feature': ['text'],
  import: ['name', 'prefix revision-date? description?^ reference?^'],
  include: ['name', 'revision-date? description?^ reference?^'],
  input: [undefined, PARAMETERS],
  key: ['keys'],
  leaf: ['name', `${COMMON} type units? must* default? config? mandatory?`],
  'leaf-list': ['name', `${COMMON} type units? must* default*^ config? ${BOUNDS} ordered-by?`],
  length: ['text', ERROR],
  list: ['name', `${COMMON} must* key? unique* config? ${BOUNDS} ordered-by? ${SCOPE} ${DATA} ${MESSAGES}`],
  mandatory: ['boolean'],
  'max-elements': ['limit'],
  'min-elements': ['count'],
  modifier: ['modifier'],
  module: ['name', `namespace prefix ${BODY}`],
  must: ['text', ERROR],
  namespace: ['uri'],
  notification: ['name', `if-feature* ${STATUS} ${PARAMETERS}`],
  'ordered-by': ['order'],
  organization: ['text'],
  output: [undefined, PARAMETERS],
  path: ['path'],
  pattern: ['text', `modifier?^ ${ERROR}`],
  position: ['count'],
  prefix: ['name'],
  presence: ['text'],
  range: ['text', ERROR],
  reference: ['text'],
  refine: ['target', `if-feature*^ must* presence? default* config? mandatory? ${BOUNDS} ${META}`],
  'require-instance': ['boolean'],
  revision: ['date', META],
  'revision-date': ['date'],
  rpc: ['name', OPERATION],
  status: ['status'],
  submodule: ['name', `belongs-to ${BODY}`],
  type: ['reference', 'fraction-digits? range? length? pattern* enum* bit* path? require-instance? base* type*'],
  typedef: ['name', `type units? default? ${STATUS}`],
  unique: ['descendants'],
  units: ['text'],
  uses: ['reference', `${COMMON} refine* augment*`],
  value: ['integer'],
  when: ['text', META],
  'yang-version': ['version'],
  'yin-element': ['boolean'],
};

/** The substatements of `deviate`, by its argument. */
export const DEVIATES: ReadonlyMap<string, string> = new Map([
  ['add', `units? must* unique* default* config? mandatory? ${BOUNDS}`],
  ['delete', 'units? must* unique* default*'],
  ['replace', `type? units? default? config? mandatory? ${BOUNDS}`],
]);

/** The extensions whose content is YANG (RFC 7952, 8040 and 8791). That of any other is not looked into. */
export const EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ['ietf-yang-metadata:annotation', `type units? if-feature* ${STATUS}`],
  ['ietf-restconf:yang-data', DATA],
  ['ietf-yang-structure-ext:structure', `must* ${STATUS} ${SCOPE} ${DATA}`],
  ['ietf-yang-structure-ext:augment-structure', `${STATUS} ${DATA} case*`],
]);

export const DATA_KEYWORDS: ReadonlySet<string> = new Set(`${DATA} case ${MESSAGES}`.match(/[a-z-]+/g));

/** The sections of a module, which come in this order before its body. */
export const SECTIONS: readonly (readonly string[])[] = [
  ['yang-version', 'namespace', 'prefix', 'belongs-to'],
  ['import', 'include'],
  ['organization', 'contact', 'description', 'reference'],
  ['revision'],
];
