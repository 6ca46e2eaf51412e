// A TACACS+ user's privilege level goes with their session as a NACM group.
const PREFIX = 'priv-lvl-';

export const groupOfLevel = (level: number): string => `${PREFIX}${level}`;

export function levelAmong(groups: readonly string[] = []): number | undefined {
  const group = groups.find((name) => name.startsWith(PREFIX));
  return group === undefined ? undefined : Number(group.slice(PREFIX.length));
}
