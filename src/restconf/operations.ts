import { decodeBody } from '../data/document.js';
import { faultsOf, throwIfAny } from '../data/errors.js';
import { type Interior, interior, isEmpty } from '../data/tree.js';
import { MAX_ERRORS } from '../datastore/running.js';
import type { InstancePath } from '../yang/instance-path.js';
import type { InteriorSchema } from '../yang/schema.js';
import { envelope, malformed, partsOf, startOf } from './body.js';
import { HttpError } from './errors.js';
import type { Reply, Request } from './exchange.js';
import { Query } from './query.js';
import { encodeWrapped } from './read.js';

/** An rpc or an action (RFC 8040, 3.6). The path ends at its input. */
export async function invoke(request: Request, path: InstancePath): Promise<Reply> {
  new Query(request.query, []);
  try {
    const output = await request.session.invoke(path, readInput(request, path));
    return isEmpty(output) ? { status: 204 } : encodeWrapped(request, `${output.schema.module.name}:output`, output);
  } catch (error) {
    const faults = faultsOf(error);
    // The entry that the action is on is part of the URI.
    const isAbsent = faults?.[0]?.tag === 'data-missing' && (faults[0].details.path ?? path).length < path.length;
    throw isAbsent && path.length > 1 ? new HttpError(404, faults) : error;
  }
}

function readInput({ session: { schema }, content }: Request, path: InstancePath): Interior {
  const inputSchema = path.at(-1)?.schema as InteriorSchema;
  const body = content?.document.body;
  if (!body || partsOf(body).length === 0) return interior(inputSchema);
  const { module } = inputSchema;
  const input = envelope(body, module, 'input');
  if (!input) {
    const shape = body.format === 'json' ? `{"${module.name}:input": {…}}` : `<input xmlns="${module.namespace}">`;
    throw malformed('the body must be the input of the operation', startOf(body), `write ${shape}`);
  }
  const { tree, errors } = decodeBody(schema, input.content, { content: 'input', under: path, maxErrors: MAX_ERRORS });
  throwIfAny(errors);
  return tree;
}
