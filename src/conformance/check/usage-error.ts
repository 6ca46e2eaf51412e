/** The options do not say enough to read a file. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
