// The GnuTLS functions in use. Names and constants are those of <gnutls/gnutls.h>.
import { constants } from 'node:os';
import { type Koffi, type Library, nativeBindings, type Pointer } from '../native.js';

const [MAC_SHA256, MAC_SHA384] = [6, 7];
/** The words at the start of a PSK credentials structure among which every release from 3.6 keeps the hash. */
const PSK_CREDENTIALS_WORDS = 8;

export type Out<T> = [T];
export interface Datum {
  readonly data: Buffer;
  readonly size: number;
}
export const datum = (data: Buffer): Datum => ({ data, size: data.length });
/** GnuTLS wants text to end in a NUL even where it is told the size. */
export const textDatum = (text: string): Datum => ({ data: Buffer.from(`${text}\0`), size: Buffer.byteLength(text) });

/** The socket side of a session. GnuTLS calls it synchronously, from within whichever function is running. */
export interface Wire {
  push(bytes: Buffer): void;
  /** Fills `target` with received bytes and returns how many; 0 means that there are none yet. */
  pull(target: Buffer): number;
}

function optional<T>(bind: () => T): T | undefined {
  try {
    return bind();
  } catch {
    return undefined;
  }
}

/** Allocates PSK credentials whose binder is SHA-384, or is `undefined` if this GnuTLS cannot. */
function sha384Allocator(koffi: Koffi, library: Library): ((out: Out<Pointer>) => number) | undefined {
  const withHash = optional(() =>
    library.func<(out: Out<Pointer>, mac: number) => number>(
      'int gnutls_psk_allocate_client_credentials2(_Out_ void **, int)',
    ),
  );
  if (withHash) return (out) => withHash(out, MAC_SHA384);
  // Older releases can do SHA-384 but have no call to choose it, so the field that holds SHA-256 is found and replaced.
  const entry = optional(() => library.func<(mac: number) => Pointer>('void *_gnutls_mac_to_entry(int)'));
  if (!entry) return undefined;
  const allocate = library.func<(out: Out<Pointer>) => number>(
    'int gnutls_psk_allocate_client_credentials(_Out_ void **)',
  );
  return (out) => {
    const result = allocate(out);
    for (let word = 0; result === 0 && word < PSK_CREDENTIALS_WORDS; word++) {
      const offset = word * koffi.sizeof('void *');
      if (koffi.decode<Pointer | null>(out[0], offset, 'void *') !== entry(MAC_SHA256)) continue;
      koffi.encode(out[0], offset, 'void *', entry(MAC_SHA384));
      return 0;
    }
    throw new Error('this release of GnuTLS cannot use a SHA-384 pre-shared key');
  };
}

/** One pair of callbacks serves every session, since koffi has room for only so many. */
function bindTransport(koffi: Koffi, library: Library) {
  const wires = new Map<Pointer, Wire>();
  const callback = koffi.pointer(koffi.proto('intptr_t GnutlsTransfer(void *, void *, size_t)'));
  const setErrno = library.func<(s: Pointer, errno: number) => void>('void gnutls_transport_set_errno(void *, int)');
  const setter = (name: string) =>
    library.func<(session: Pointer, value: Pointer) => void>(`void gnutls_transport_set_${name}(void *, void *)`);
  const [setPointer, setPush, setPull] = [setter('ptr'), setter('push_function'), setter('pull_function')];
  const push = koffi.register((session: Pointer, data: Pointer, length: number) => {
    wires.get(session)?.push(Buffer.from(new Uint8Array(koffi.view(data, length))));
    return length;
  }, callback);
  const pull = koffi.register((session: Pointer, data: Pointer, length: number) => {
    const count = wires.get(session)?.pull(Buffer.from(koffi.view(data, length))) ?? 0;
    if (count > 0) return count;
    setErrno(session, constants.errno.EAGAIN);
    return -1;
  }, callback);
  return {
    attach(session: Pointer, wire: Wire): void {
      wires.set(session, wire);
      setPointer(session, session);
      setPush(session, push);
      setPull(session, pull);
    },
    detach: (session: Pointer): boolean => wires.delete(session),
  };
}

function bindPeers(koffi: Koffi, library: Library): (session: Pointer) => Buffer[] {
  const getPeers = library.func<(session: Pointer, count: Out<number>) => Pointer>(
    'void *gnutls_certificate_get_peers(void *, _Out_ unsigned int *)',
  );
  return (session) => {
    const count: Out<number> = [0];
    const list = getPeers(session, count);
    return Array.from({ length: list ? count[0] : 0 }, (_, i) => {
      const { data, size } = koffi.decode<{ data: Pointer; size: number }>(list, i * koffi.sizeof('Datum'), 'Datum');
      return Buffer.from(new Uint8Array(koffi.view(data, size)));
    });
  };
}

export const gnutls = nativeBindings((koffi) => {
  const library = koffi.load(process.platform === 'darwin' ? 'libgnutls.30.dylib' : 'libgnutls.so.30');
  koffi.struct('Datum', { data: 'void *', size: 'unsigned int' });
  /** Binds a function whose first argument is the object that it acts on. */
  const method = <Args extends unknown[] = [], Result = number>(result: string, name: string, rest = '') =>
    library.func<(self: Pointer, ...args: Args) => Result>(`${result} gnutls_${name}(void *${rest && `, ${rest}`})`);
  const allocator = (name: string) => library.func<(out: Out<Pointer>) => number>(`int gnutls_${name}(_Out_ void **)`);
  return {
    ...bindTransport(koffi, library),
    peers: bindPeers(koffi, library),
    allocateCertificates: allocator('certificate_allocate_credentials'),
    allocateSha256Psk: allocator('psk_allocate_client_credentials'),
    allocateSha384Psk: sha384Allocator(koffi, library),
    freeCertificates: method('void', 'certificate_free_credentials'),
    freePsk: method('void', 'psk_free_client_credentials'),
    setPsk: method<[string, Datum, number]>('int', 'psk_set_client_credentials', 'const char *, Datum *, int'),
    setCertificate: method<[Datum, Datum, number]>('int', 'certificate_set_x509_key_mem', 'Datum *, Datum *, int'),
    setRawKey: method<[Datum, Datum, number, null, number, null, number, number]>(
      'int',
      'certificate_set_rawpk_key_mem',
      'Datum *, Datum *, int, void *, unsigned int, void *, unsigned int, unsigned int',
    ),
    init: library.func<(out: Out<Pointer>, flags: number) => number>('int gnutls_init(_Out_ void **, unsigned int)'),
    deinit: method('void', 'deinit'),
    setPriority: method<[string, null]>('int', 'priority_set_direct', 'const char *, void *'),
    setCredentials: method<[number, Pointer]>('int', 'credentials_set', 'int, void *'),
    setServerName: method<[number, Buffer, number]>('int', 'server_name_set', 'int, const void *, size_t'),
    setHandshakeTimeout: method<[number]>('void', 'handshake_set_timeout', 'unsigned int'),
    handshake: method('int', 'handshake'),
    send: method<[Buffer, number]>('intptr_t', 'record_send', 'const void *, size_t'),
    receive: method<[Buffer, number]>('intptr_t', 'record_recv', 'void *, size_t'),
    bye: method<[number]>('int', 'bye', 'int'),
    alert: method('int', 'alert_get'),
    cipher: method('int', 'cipher_get'),
    version: method('int', 'protocol_get_version'),
    authentication: method('int', 'auth_get_type'),
    certificateType: method<[number]>('int', 'certificate_type_get2', 'int'),
    isFatal: library.func<(code: number) => number>('int gnutls_error_is_fatal(int)'),
    errorText: library.func<(code: number) => string>('const char *gnutls_strerror(int)'),
    alertName: library.func<(alert: number) => string | null>('const char *gnutls_alert_get_strname(int)'),
    cipherName: library.func<(cipher: number) => string>('const char *gnutls_cipher_get_name(int)'),
    versionName: library.func<(version: number) => string>('const char *gnutls_protocol_get_name(int)'),
  };
});

export type Gnutls = NonNullable<ReturnType<typeof gnutls>>;
