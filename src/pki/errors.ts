/** Bytes that are not the key, certificate or CRL that they should be. The message never quotes them. */
export class KeyMaterialError extends Error {
  override readonly name = 'KeyMaterialError';
  readonly code = 'invalid-key-material';
}

export const invalidKey = (message: string): KeyMaterialError => new KeyMaterialError(message);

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
