import type { Body } from '../data/document.js';
import { DataError, faultsOf } from '../data/errors.js';
import { stepTo } from '../data/tree.js';
import type { InstancePath } from '../yang/instance-path.js';
import { formatResourcePath } from '../yang/instance-path.js';
import { readChild, readKeylessEntry, readTarget } from './body.js';
import { CHANGE_PARAMETERS, commitChange } from './change.js';
import type { Placement } from './editor.js';
import { badRequest } from './errors.js';
import { DATA_ROOT, DATASTORE_ROOT, type Reply, type Request } from './exchange.js';
import { parseResourcePath } from './path.js';
import { Query } from './query.js';

export const INSERTS = ['first', 'last', 'before', 'after'] as const;

/** POST (RFC 8040, 4.4.1). */
export function createChild(request: Request, path: InstancePath): Reply | Promise<Reply> {
  const query = new Query(request.query, ['insert', 'point', ...CHANGE_PARAMETERS]);
  const node = readChild(request.session.schema, bodyOf(request), path);
  const childPath = [...path, stepTo(node)];
  return commitChange(request, {
    path,
    query,
    build(editor) {
      try {
        editor.write('create', childPath, node, placementOf(request, query));
      } catch (error) {
        // POST has a tag of its own for this. The "create" of a YANG Patch keeps NETCONF's.
        const [fault] = faultsOf(error) ?? [];
        throw fault?.tag === 'data-exists' ? new DataError('resource-denied', fault.message, fault.details) : error;
      }
      return {
        status: 201,
        headers: {
          Location:
            (request.datastore ? DATASTORE_ROOT + request.datastore : DATA_ROOT) + formatResourcePath(childPath),
        },
      };
    },
  });
}

/** PUT (RFC 8040, 4.5). */
export function replace(request: Request, path: InstancePath): Reply | Promise<Reply> {
  const placing = path.length > 0 ? ['insert', 'point'] : [];
  const query = new Query(request.query, [...placing, 'keep-secrets', ...CHANGE_PARAMETERS]);
  const node = readTarget(request.session.schema, bodyOf(request), path);
  return commitChange(request, {
    path,
    query,
    // RFC 8341, 3.2.3.
    as: path.length === 0 ? 'ietf-netconf:copy-config' : undefined,
    build(editor) {
      const status = editor.isVisible(path) ? 204 : 201;
      editor.write('replace', path, node, placementOf(request, query));
      return { status };
    },
  });
}

/** A plain PATCH (RFC 8040, 4.6.1), which never creates its target. */
export function merge(request: Request, path: InstancePath): Reply | Promise<Reply> {
  const query = new Query(request.query, CHANGE_PARAMETERS);
  const node =
    readKeylessEntry(request.session.schema, bodyOf(request), path) ??
    readTarget(request.session.schema, bodyOf(request), path);
  return commitChange(request, {
    path,
    query,
    build(editor) {
      // A leaf whose default is in use can be read, so it can be patched.
      if (node.kind !== 'leaf' || node.schema.kind !== 'leaf' || node.schema.defaults.length === 0)
        editor.requireExisting(path, 'PATCH does not create its target; PUT does');
      editor.write('merge', path, node);
      return { status: 204 };
    },
  });
}

/** DELETE (RFC 8040, 4.7). */
export function remove(request: Request, path: InstancePath): Reply | Promise<Reply> {
  if (request.content) throw badRequest('DELETE takes no body');
  return commitChange(request, {
    path,
    query: new Query(request.query, CHANGE_PARAMETERS),
    build(editor) {
      editor.delete('delete', path);
      return { status: 204 };
    },
  });
}

function bodyOf({ method, content }: Request): Body {
  if (!content) throw badRequest(`${method} needs a body`);
  return content.document.body;
}

function placementOf({ session }: Request, query: Query): Placement {
  const point = query.text('point');
  return {
    insert: query.oneOf('insert', INSERTS),
    point: point === undefined ? undefined : parseResourcePath(session.schema, point),
  };
}
