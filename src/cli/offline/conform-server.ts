import { type LiveOptions, LiveTarget, type Method } from '../../conformance/live/live.js';
import type { Report, Target } from '../../conformance/suite/run.js';
import { remark } from '../shared/outcome.js';
import type { LoginFlags } from './login-options.js';
import { withSession } from './server-session.js';

export function onServer(
  address: string,
  flags: LoginFlags & { readonly method?: Method },
  subject: Pick<LiveOptions, 'schema' | 'suite'>,
  run: (target: Target) => Promise<Report>,
): Promise<Report> {
  return withSession(address, flags, async (client) => {
    const target = await LiveTarget.open(client, { ...subject, name: address, method: flags.method });
    for (const note of target.model.notes) remark(`note: ${note}`);
    const report = await run(target);
    await target.finish();
    return report;
  });
}
