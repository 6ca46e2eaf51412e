export const LIBRARY = 'urn:ietf:params:xml:ns:yang:ietf-yang-library';

/** The text of a module whose prefix is its name. */
export function yang(name, body, version = '1.1') {
  return `module ${name} { yang-version ${version}; namespace "urn:${name}"; prefix ${name};\n${body}\n}`;
}
