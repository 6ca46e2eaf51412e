/** Bytes that are not the key, certificate or CRL that they should be. The message never quotes them. */
export class KeyMaterialError extends Error {
  override readonly name = 'KeyMaterialError';
  readonly code = 'invalid-key-material';
}

export const invalidKey = (message: string): KeyMaterialError => new KeyMaterialError(message);

/** What `read` gives, or `undefined` if the bytes that it reads are damaged. */
export function ifReadable<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof KeyMaterialError) return undefined;
    throw error;
  }
}

/** Why a certificate is not accepted. The message quotes names that the peer chose, so escape it for display. */
export class PathError extends Error {
  override readonly name = 'PathError';
  readonly code = 'invalid-certification-path';

  constructor(
    message: string,
    readonly advice: string,
  ) {
    super(message);
  }
}
