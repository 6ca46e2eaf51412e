import { lacksKeys } from '../../conformance/check/fragment.js';
import { UsageError } from '../../conformance/check/usage-error.js';
import { DataError } from '../../data/errors.js';
import { parseResourcePath } from '../../restconf/path.js';
import type { InstancePath } from '../../yang/instance-path.js';
import { isMessage, type Schema } from '../../yang/schema.js';
import { dataPath } from '../shared/data-path.js';

/** Reads the argument of `--path`, which is written as for `get`. Only the last step may lack keys. */
export function fragmentPath(schema: Schema, typed: string): InstancePath {
  const refuse = (reason: string): never => {
    throw new UsageError(`the path ${typed} is wrong: ${reason}`);
  };
  try {
    const path = parseResourcePath(schema, dataPath(typed));
    if (path.some((step) => isMessage(step.schema))) refuse('it leads into an operation or a notification');
    const list = path.slice(0, -1).find(lacksKeys);
    return list ? refuse(`it lacks the keys of "${list.schema.name}"`) : path;
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return refuse(error.explanation);
  }
}
