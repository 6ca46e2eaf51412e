// <create-subscription> (RFC 5277).
import { STREAM_NAME } from '../datastore/stream.js';
import { CREATE_SUBSCRIPTION, type FeedTerms } from '../telemetry/event-feed.js';
import { parseTime } from '../telemetry/messages.js';
import type { Parameters } from './parameters.js';

/** RFC 5277, 2.1.1. */
export function feedTermsOf(parameters: Parameters): FeedTerms {
  if ((parameters.text('stream') ?? STREAM_NAME) !== STREAM_NAME)
    throw parameters.fault('invalid-value', 'stream', `the only stream is ${STREAM_NAME}`);
  const [start, stop] = ['startTime', 'stopTime'].map((name) => {
    const text = parameters.text(name);
    if (text && !parseTime(text)) throw parameters.fault('bad-element', name, `${name} is not a time`);
    return text ? parseTime(text) : undefined;
  });
  if (stop && !start) throw parameters.fault('missing-element', 'startTime', 'stopTime needs a startTime');
  if (start && start > new Date()) throw parameters.fault('bad-element', 'startTime', 'startTime is in the future');
  if (start && stop && stop < start) throw parameters.fault('bad-element', 'stopTime', 'stopTime is before startTime');
  return {
    start,
    stop,
    filter: parameters.filter(),
    filterLength: parameters.messageLength,
    as: CREATE_SUBSCRIPTION,
  };
}
