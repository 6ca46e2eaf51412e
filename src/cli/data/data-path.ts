const PREDICATES = /(?:\[[\w.:-]+=(?:'[^']*'|"[^"]*")\])+/g;

/**
 * A PATH as people type or paste it, as a path below `/restconf/data`; empty for the whole datastore.
 * The `[name='x']` of errors and diffs becomes `=x`, and what a URI cannot hold is percent-encoded.
 */
export function dataPath(typed: string): string {
  const steps = typed
    .replace(PREDICATES, (predicates) => {
      const values = Array.from(predicates.matchAll(/=(?:'([^']*)'|"([^"]*)")/g), ([, one, other]) => one ?? other);
      return `=${values.map((value = '') => encodeURIComponent(value)).join(',')}`;
    })
    .replace(/^\/*(?:(?:restconf\/)?(?:data|operations)(?:\/|$))?|\/$/g, '')
    .replace(/[^!-~]+|[?#]/g, (text) => encodeURIComponent(text));
  return steps && `/${steps}`;
}
