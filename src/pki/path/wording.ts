import type { X509Certificate } from 'node:crypto';

export const oneLine = (name = ''): string => name.replaceAll('\n', ', ');
export const label = (certificate: X509Certificate): string => `the certificate "${oneLine(certificate.subject)}"`;
