import { quote } from '../text/wording.js';
import type { Writable } from './build.js';
import { formatFault, type SchemaFault } from './errors.js';
import { isExtension, type Statement } from './statement.js';

// Compiling modules that have faults: each faulty statement is cut out or blunted, and the compiler runs again.

const CONSTRAINTS: ReadonlySet<string> = new Set([
  'must',
  'pattern',
  'range',
  'length',
  'unique',
  'key',
  'mandatory',
  'min-elements',
  'max-elements',
]);
const PROPERTIES: ReadonlySet<string> = new Set(['default', 'config', 'if-feature']);
const ESSENTIAL: ReadonlySet<string> = new Set(['namespace', 'prefix', 'belongs-to']);
const PARTS_OF_TYPE: ReadonlySet<string> = new Set(['type', 'enum', 'bit']);

export class Leniency {
  readonly #told = new Set<string>();

  constructor(private readonly onUnchecked: (warning: SchemaFault) => void) {}

  /** Lets a broken rule pass, unless the statement that breaks it would sway a verdict. */
  readonly tolerates = (fault: SchemaFault): boolean => {
    const keyword = fault.statement?.keyword ?? '';
    if (CONSTRAINTS.has(keyword) || PROPERTIES.has(keyword) || keyword === 'when') return false;
    this.tell(fault, 'it is taken as it stands');
    return true;
  };

  tell(fault: SchemaFault, consequence: string): void {
    const warning = { ...fault, message: `${fault.message}${fault.message.endsWith('?') ? '' : ';'} ${consequence}` };
    const key = formatFault(warning);
    if (!this.#told.has(key)) this.onUnchecked(warning);
    this.#told.add(key);
  }

  /** Changes the statements so that the faults are gone. False if none can be mended. */
  setAside(faults: readonly SchemaFault[]): boolean {
    const culprits = faults.map(({ statement }) => statement && culpritOf(statement));
    const open = culprits.map(
      (culprit) =>
        culprit &&
        !culprit.isUnchecked &&
        !ESSENTIAL.has(culprit.keyword) &&
        culprit.parent?.children.includes(culprit),
    );
    faults.forEach((fault, index) => {
      const culprit = culprits[index];
      if (!culprit || !open[index]) return;
      this.tell(fault, consequenceOf(culprit));
      disarm(culprit);
    });
    return open.includes(true);
  }
}

/** The least that has to go with a faulty statement. */
function culpritOf(statement: Statement): Statement {
  const { keyword, parent } = statement;
  if (!parent || keyword === 'type' || keyword === 'if-feature' || CONSTRAINTS.has(keyword) || isExtension(statement))
    return statement;
  return PARTS_OF_TYPE.has(parent.keyword) || parent.keyword === 'import' ? culpritOf(parent) : statement;
}

function disarm(statement: Writable<Statement>): void {
  const { keyword, parent } = statement;
  // Without its `when`, a mandatory node would always be demanded; without its type, a leaf could not be read.
  if (keyword === 'when' || keyword === 'type')
    Object.assign(statement, { isUnchecked: true, children: [], argument: keyword === 'when' ? 'true()' : 'string' });
  else if (parent) (parent as Writable<Statement>).children = parent.children.filter((child) => child !== statement);
}

function consequenceOf(statement: Statement): string {
  const { keyword, argument } = statement;
  let owner = statement.parent;
  while (owner && (PARTS_OF_TYPE.has(owner.keyword) || owner.keyword === 'deviate')) owner = owner.parent;
  const place = `${owner?.keyword} ${quote(owner?.argument ?? '')}`;
  if (keyword === 'type') return `unchecked: the values of ${place}`;
  if (keyword === 'when' || CONSTRAINTS.has(keyword)) return `unchecked: this "${keyword}" of ${place}`;
  if (PROPERTIES.has(keyword) || isExtension(statement)) return `ignored: this "${keyword}" of ${place}`;
  return `left out: ${keyword} ${quote(argument)}, with all that it defines or changes`;
}
