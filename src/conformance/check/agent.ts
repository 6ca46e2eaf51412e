import { compileAgentModel } from '../../binding/model.js';
import { agentFaults } from '../../binding/offline.js';
import { publicKeyFault } from '../../netconf/ssh/keys.js';
import type { Schema } from '../../yang/schema.js';
import type { Reviewer } from './check.js';
import { warningsFor } from './warnings.js';

/** A configuration as this agent sees it: its own modules, features and deviations, and what it can use. */
export function agentView(directories: readonly string[] | undefined): Reviewer & { readonly schema: Schema } {
  const schema = compileAgentModel({ directories });
  return { schema, faults: (tree) => agentFaults(tree, publicKeyFault), warnings: warningsFor };
}
