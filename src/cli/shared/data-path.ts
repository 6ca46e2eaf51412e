const PREDICATES = /(?:\[[\w.:-]+=(?:'[^']*'|"[^"]*")\])+/g;

/** The nodes whose module goes without saying, and where they stand. */
const MODULES = new Map([
  ['system', 'ietf-system'],
  ['keystore', 'ietf-keystore'],
  ['truststore', 'ietf-truststore'],
  ['nacm', 'ietf-netconf-acm'],
  ['tacacs-plus', 'ietf-system-tacacs-plus'],
  ['options', 'tacacs-agent'],
]);
const SHORTENED =
  /((?<=^\/)(system|keystore|truststore|nacm)|(?<=[/:]system\/)tacacs-plus|(?<=tacacs-plus\/)options)(?=\/|$)/g;

/**
 * A PATH as people type or paste it, as a path below `/restconf/data`; empty for the whole datastore.
 * The `[name='x']` of errors and diffs becomes `=x`, and what a URI cannot hold is percent-encoded.
 */
export function dataPath(typed: string): string {
  const steps = typed
    .replace(PREDICATES, (predicates) => `=${keysIn(predicates).map(encodeURIComponent).join(',')}`)
    .replace(/^\/*(?:(?:restconf\/)?(?:data|operations)(?:\/|$))?|\/$/g, '')
    .replace(/[^!-~]+|[?#]/g, (text) => encodeURIComponent(text));
  const qualify = (name: string): string => (MODULES.has(name) ? `${MODULES.get(name)}:${name}` : name);
  return steps && `/${steps}`.replace(SHORTENED, qualify);
}

/** A path of a change as people read it, which `dataPath` takes back. */
export function shortPath(path: string): string {
  const isImplied = (module: string, name: string): boolean => MODULES.get(name) === module;
  return path
    .replace(
      PREDICATES,
      (predicates) =>
        `=${keysIn(predicates)
          .map((key) => key.replace(/[%,/]/g, encodeURIComponent))
          .join(',')}`,
    )
    .replace(/(?<=\/)([\w-]+):([\w-]+)/g, (step, module: string, name: string) =>
      isImplied(module, name) ? name : step,
    );
}

function keysIn(predicates: string): string[] {
  return Array.from(predicates.matchAll(/=(?:'([^']*)'|"([^"]*)")/g), ([, one, other]) => one ?? other ?? '');
}
