import type { AgentContext, Service } from './context.js';

export async function serveRestconf(_context: AgentContext): Promise<Service> {
  return { close: () => undefined };
}
