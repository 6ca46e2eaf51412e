// Checks the types in what `JSON.parse` gave, for the formats that have no schema.

export type Shape = (value: unknown) => boolean;
export type Members = Readonly<Record<string, Shape>>;

export const isText: Shape = (value) => typeof value === 'string';
export const isFlag: Shape = (value) => typeof value === 'boolean';

export const wholeUpTo =
  (most: number): Shape =>
  (value) =>
    typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= most;

export const oneOf =
  (...words: readonly unknown[]): Shape =>
  (value) =>
    words.includes(value);

export const optional =
  (shape: Shape): Shape =>
  (value) =>
    value === undefined || shape(value);

export const listOf =
  (shape: Shape): Shape =>
  (value) =>
    Array.isArray(value) && value.every((item) => shape(item));

/** The name of the first of `members` that is wrong in `object`. Others that it has are not looked at. */
export function misfitIn(object: object, members: Members): string | undefined {
  return Object.entries(members).find(([name, shape]) => !shape(Reflect.get(object, name)))?.[0];
}

export const objectWith =
  (members: Members): Shape =>
  (value) =>
    typeof value === 'object' && value !== null && !Array.isArray(value) && misfitIn(value, members) === undefined;

/** None unless `text` is JSON of that shape. The parser's own words would quote the text, which may hold a secret. */
export function parseShaped<Value>(text: string, shape: Shape): Value | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return shape(value) ? (value as Value) : undefined;
  } catch {
    return undefined;
  }
}
