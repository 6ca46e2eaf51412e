// Server-sent events: the event stream (RFC 8040, 6) and dynamic subscriptions (RFC 8650).
import type { ServerResponse } from 'node:http';
import type { Filter } from '../data/filter.js';
import { STREAM_NAME } from '../datastore/stream.js';
import { CREATE_SUBSCRIPTION, EventFeed } from '../telemetry/event-feed.js';
import { contentOf, type Encoding, encodeNotification, markerOf, parseTime } from '../telemetry/messages.js';
import { xpathFilter } from '../telemetry/terms.js';
import { messageOf } from '../text/wording.js';
import { badRequest, refusal } from './errors.js';
import type { Reply, Request } from './exchange.js';
import { Query } from './query.js';

export const EVENT_STREAM = 'text/event-stream';
/** Comments keep a quiet connection from looking dead. */
const COMMENT_MS = 15_000;
/** Past this much unread, a receiver that cannot be suspended loses its connection. */
const MAX_UNREAD_BYTES = 32 * 1024 * 1024;

export const streamPath = (encoding: Encoding): string => `/restconf/streams/${STREAM_NAME}/${encoding}`;

export function readStream({ session, publisher, query: text }: Request, encoding: Encoding): Reply {
  const query = new Query(text, ['filter', 'start-time', 'stop-time']);
  const [start, stop] = ['start-time', 'stop-time'].map((name) => {
    const time = query.text(name);
    if (time !== undefined && !parseTime(time))
      throw badRequest(`"${name}" must be a time, such as 2026-01-31T12:00:00Z`);
    return parseTime(time ?? '');
  });
  if (start && start > new Date()) throw badRequest('"start-time" is in the future');
  if (stop && !(start && start < stop)) throw badRequest('"stop-time" needs an earlier "start-time"');
  const expression = query.text('filter');
  let filter: Filter | undefined;
  try {
    filter = expression === undefined ? undefined : xpathFilter(session.schema, expression);
  } catch (error) {
    throw badRequest(`"filter" is not valid XPath: ${messageOf(error)}`);
  }
  return {
    status: 200,
    events(receiver) {
      const feed = new EventFeed(
        { filter, filterLength: text.length, start, stop, as: CREATE_SUBSCRIPTION },
        {
          ...publisher.context,
          session,
          fail: receiver.end,
          deliver(item) {
            if (typeof item !== 'string')
              return receiver.send(encodeNotification(encoding, contentOf(session.schema, item.tree), item.time));
            receiver.send(encodeNotification(encoding, markerOf(item)));
            if (item === 'notificationComplete') receiver.end();
          },
        },
      );
      return () => feed.cancel();
    },
  };
}

export function readSubscription({ session, publisher, path, query }: Request): Reply {
  const [subscription, omitsSecrets] = [
    publisher.at(path, session),
    new Query(query, ['omit-secrets']).flag('omit-secrets'),
  ];
  if (!subscription) throw refusal(404, 'invalid-value', 'you have no subscription at this URI');
  if (subscription.receiver) throw refusal(409, 'in-use', 'this subscription is being read already');
  return {
    status: 200,
    events(receiver) {
      subscription.start(Object.assign(receiver, { omitsSecrets }));
      return () => subscription.end();
    },
  };
}

/** `hold` accounts for what is unread. It throws, with nothing sent, if the events cannot be started. */
export function sendEvents(
  response: ServerResponse,
  events: NonNullable<Reply['events']>,
  hold: (bytes: number) => boolean,
): void {
  const write = (text: string): void => {
    if (response.writableEnded) return;
    const unread = response.writableLength + text.length;
    if (unread > MAX_UNREAD_BYTES || !hold(unread)) response.destroy();
    else response.write(text, () => hold(response.writableLength));
  };
  const stop = events({
    get unsentBytes() {
      return response.writableLength;
    },
    send: (message) => write(`data: ${message.replace(/\r\n?|\n/g, '\ndata: ')}\n\n`),
    end: () => void response.end(),
  });
  const comments = setInterval(write, COMMENT_MS, ':\n\n');
  response.once('close', () => {
    clearInterval(comments);
    stop();
  });
  response.setHeader('Content-Type', EVENT_STREAM).setHeader('Cache-Control', 'no-cache, no-store').flushHeaders();
}
