import type { TermSchema } from '../yang/schema.js';
import { parseValue, type Value, type ValueContext, type ValueFault } from '../yang/values.js';

type Parsed = Value | ValueFault;

interface Recent {
  readonly context: ValueContext;
  text: string;
  value: Parsed;
  /** Absent once the values have proved too many to be worth looking up. */
  earlier: Map<string, Parsed> | undefined;
}

const MOST_KEPT = 64;

/** In a list, a leaf often has the value of the entry before, or one of a few. These are parsed, and held, once. */
export class RecentValues {
  readonly #byLeaf = new Map<TermSchema, Recent>();

  parse(schema: TermSchema, text: string, context: ValueContext): Parsed {
    const recent = this.#byLeaf.get(schema);
    if (recent?.context !== context) {
      const value = parseValue(schema.type, text, context);
      this.#byLeaf.set(schema, { context, text, value, earlier: new Map() });
      return value;
    }
    if (recent.text === text) return recent.value;
    let value = recent.earlier?.get(text);
    if (value) return value;
    value = parseValue(schema.type, text, context);
    if (recent.earlier && recent.earlier.set(recent.text, recent.value).size > MOST_KEPT) recent.earlier = undefined;
    recent.text = text;
    recent.value = value;
    return value;
  }
}
