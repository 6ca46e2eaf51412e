/** A regular expression. A string is an atom: something that matches one character. */
export type Regular =
  | string
  | { readonly branches: readonly (readonly Regular[])[] }
  | { readonly item: Regular; readonly min: number; readonly max: number };

/** With an atom it reads a character; without, it only forks. */
interface Position {
  readonly id: number;
  readonly atom: string | undefined;
  readonly next: Position[];
}

interface State {
  readonly positions: readonly Position[];
  readonly accepts: boolean;
  /** By code point, filled in as characters are met. */
  readonly moves: (State | undefined)[];
}

/** Past this many remembered moves and positions, all are forgotten. */
const MAX_REMEMBERED = 50_000;

/** How many positions an expression expands to. */
export function sizeOf(regular: Regular): number {
  if (typeof regular === 'string') return 1;
  if ('branches' in regular) return regular.branches.flat().reduce((sum, item) => sum + sizeOf(item), 1);
  return (sizeOf(regular.item) + 1) * (Number.isFinite(regular.max) ? regular.max : regular.min + 1);
}

/** A deterministic automaton whose states are made when first reached, so that matching takes linear time. */
export class Automaton {
  #count = 0;
  #remembered = 0;
  #start: State;
  readonly #end = this.#position([]);
  readonly #first: Position;
  readonly #states = new Map<string, State>();
  readonly #tests = new Map<string, (char: string) => boolean>();

  constructor(
    regular: Regular,
    private readonly compileAtom: (atom: string) => (char: string) => boolean,
  ) {
    this.#first = this.#expand(regular, this.#end);
    this.#start = this.#state([this.#first]);
  }

  matches(text: string): boolean {
    let state = this.#start;
    for (let at = 0; at < text.length; at++) {
      const code = text.codePointAt(at) ?? 0;
      if (code > 0xffff) at++;
      state = state.moves[code] ?? this.#move(state, code);
    }
    return state.accepts;
  }

  #position(next: Position[], atom?: string): Position {
    return { id: this.#count++, atom, next };
  }

  #expand(regular: Regular, then: Position): Position {
    if (typeof regular === 'string') return this.#position([then], regular);
    if ('branches' in regular) {
      const expand = (next: Position, item: Regular): Position => this.#expand(item, next);
      return this.#position(regular.branches.map((branch) => branch.reduceRight(expand, then)));
    }
    const { item, min, max } = regular;
    let entry = this.#position([then]);
    if (!Number.isFinite(max)) entry.next.push(this.#expand(item, entry));
    else for (let count = min; count < max; count++) entry = this.#position([this.#expand(item, entry), then]);
    for (let count = 0; count < min; count++) entry = this.#expand(item, entry);
    return entry;
  }

  #move(from: State, code: number): State {
    if (++this.#remembered > MAX_REMEMBERED) {
      this.#remembered = 0;
      this.#states.clear();
      this.#start = this.#state([this.#first]);
    }
    const char = String.fromCodePoint(code);
    const to = this.#state(from.positions.flatMap(({ atom = '', next }) => (this.#test(atom)(char) ? next : [])));
    from.moves[code] = to;
    return to;
  }

  #test(atom: string): (char: string) => boolean {
    const test = this.#tests.get(atom) ?? this.compileAtom(atom);
    this.#tests.set(atom, test);
    return test;
  }

  #state(entered: readonly Position[]): State {
    const reached = new Set(entered);
    for (const { atom, next } of reached) if (atom === undefined) for (const position of next) reached.add(position);
    const positions = [...reached].filter(({ atom }) => atom !== undefined).sort((one, other) => one.id - other.id);
    const accepts = reached.has(this.#end);
    const key = `${accepts} ${positions.map(({ id }) => id)}`;
    let state = this.#states.get(key);
    if (!state) {
      state = { positions, accepts, moves: [] };
      this.#states.set(key, state);
      this.#remembered += positions.length + 16;
    }
    return state;
  }
}
