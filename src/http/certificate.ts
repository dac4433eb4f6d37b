import { X509Certificate } from 'node:crypto';
import type { TLSSocket } from 'node:tls';
import { RequestFailure } from './failure.ts';

export interface TlsSettings {
  ca?: string;
  /** Lower-case hex. */
  fingerprint?: string;
  insecure?: boolean;
  /** Told the fingerprint of each certificate that is accepted. */
  onAccept?(fingerprint: string): void;
}

const OTHER_NAME = 'ERR_TLS_CERT_ALTNAME_INVALID';
const PIN_IT = 'If that is the right server, put the fingerprint in tls.fingerprint';

function holdsCertificate(pem: string | undefined, fingerprint: string): boolean {
  const blocks = pem?.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  return blocks.some((block) => {
    try {
      return new X509Certificate(block).fingerprint256 === fingerprint;
    } catch {
      return false;
    }
  });
}

function isAcceptable(socket: TLSSocket, seen: string, { fingerprint, insecure, ca }: TlsSettings): boolean {
  if (fingerprint) return seen.replaceAll(':', '').toLowerCase() === fingerprint;
  if (insecure || socket.authorized) return true;
  // A console's self-signed certificate seldom names its address. Holding that very certificate is as good as a pin.
  return String(socket.authorizationError) === OTHER_NAME && holdsCertificate(ca, seen);
}

function describeDistrust(socket: TLSSocket, { fingerprint, ca }: TlsSettings): [cause: string, fix: string] {
  const code = String(socket.authorizationError);
  if (fingerprint) return ['is not the pinned one', 'If the certificate was renewed, put that in tls.fingerprint.'];
  if (code === OTHER_NAME) return ['is for another host name', `Use that name in the url. ${PIN_IT} instead.`];
  if (code === 'CERT_HAS_EXPIRED') return ['has expired', `Renew it. ${PIN_IT} until then.`];
  return [`is not trusted (${code})`, `${PIN_IT}, or ${ca ? 'check' : 'give'} tls.caFile.`];
}

/** Why the connection must not be used, if so. */
export function checkCertificate(socket: TLSSocket, tls: TlsSettings): RequestFailure | undefined {
  const seen = socket.getPeerCertificate().fingerprint256 ?? '';
  if (isAcceptable(socket, seen, tls)) return void tls.onAccept?.(seen);
  const [cause, fix] = describeDistrust(socket, tls);
  const message = `The server's certificate ${cause}. Its SHA-256 fingerprint is ${seen}.`;
  return new RequestFailure('refused', message, fix, { culprit: 'certificate' });
}
