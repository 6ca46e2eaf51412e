import { fail } from '../errors.js';
import type { Module } from '../module.js';
import type { Statement } from '../statement.js';
import { XPathError } from './lex.js';
import { type Ast, type PrefixResolver, parseXPath } from './parse.js';

/** An XPath expression together with the meaning of its prefixes. It is parsed when first used. */
export class Expression {
  #ast: Ast | undefined;

  constructor(
    readonly text: string,
    /** For the names of nodes. */
    private readonly resolveName: PrefixResolver,
    /** For the names of identities in strings. */
    readonly resolveIdentity: PrefixResolver = resolveName,
    private readonly statement?: Statement,
  ) {}

  /** The argument of a statement. A bare name belongs to `module`, that of the node it is on (RFC 7950, 6.4.1). */
  static inModule(statement: Statement, module: Module): Expression {
    const asWritten: PrefixResolver = (prefix) => statement.unit.prefixes.get(prefix)?.current;
    return new Expression(statement.argument, (prefix) => (prefix ? asWritten(prefix) : module), asWritten, statement);
  }

  get ast(): Ast {
    try {
      this.#ast ??= parseXPath(this.text, this.resolveName);
      return this.#ast;
    } catch (error) {
      if (!(error instanceof XPathError && this.statement)) throw error;
      return fail(this.statement, `invalid XPath in "${this.statement.keyword}": ${error.message}`);
    }
  }
}
