import type { AgentContext, Service } from './context.js';

export async function serveNetconf(_context: AgentContext): Promise<Service> {
  return { close: () => undefined };
}
