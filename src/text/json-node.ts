/**
 * A JSON value with what `JSON.parse` forgets: its place, the spelling of a number, and the order
 * of members. A member is its value with a `name`; `at` is then the offset of that name.
 */
export interface JsonNode {
  readonly kind: 'object' | 'array' | 'string' | 'number' | 'boolean' | 'null';
  readonly name: string;
  /** The content of a string; the spelling of a number or a literal. */
  readonly text: string;
  readonly children: readonly JsonNode[];
  readonly at: number;
}

export const NO_CHILDREN: readonly JsonNode[] = [];
