/** The words of a PAM rule. Square brackets hold one that has spaces, and `\]` in them is a bracket: pam.conf(5). */
export function pamWords(rule: string): string[] {
  return Array.from(
    rule.matchAll(/\[((?:\\\]|[^\]])*)\]|\S+/g),
    ([word, inside]) => inside?.replaceAll('\\]', ']') ?? word,
  );
}
