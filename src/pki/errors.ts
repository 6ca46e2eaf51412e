/** Bytes that are not the key, certificate or CRL that they should be. The message never quotes them. */
export class KeyMaterialError extends Error {
  override readonly name = 'KeyMaterialError';
  readonly code = 'invalid-key-material';
}

export const invalidKey = (message: string): KeyMaterialError => new KeyMaterialError(message);
