import fc from 'fast-check';

/** Copies of `sample` with a few octets overwritten. */
export function withOctetsChanged(sample) {
  const change = fc.tuple(fc.noBias(fc.nat(sample.length - 1)), fc.nat(255));
  return fc.array(change, { minLength: 1, maxLength: 3 }).map((changes) => {
    const copy = Buffer.from(sample);
    for (const [at, octet] of changes) copy[at] = octet;
    return copy;
  });
}
