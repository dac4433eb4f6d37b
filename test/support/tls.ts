import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * A fresh key and certificate from openssl: self-signed, or signed by `issuer`, which is another result of this.
 * `fingerprint` is SHA-256, in upper case with colons.
 */
export function makeCertificate({ name = 'server', altNames = 'IP:127.0.0.1', issuer = undefined } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-tls-'));
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
  try {
    const request = `req -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -subj /CN=${name}`;
    if (issuer) {
      const files = { 'ca.key': issuer.key, 'ca.pem': issuer.cert, extensions: `subjectAltName=${altNames}` };
      for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
      openssl(`${request} -out request`);
      openssl('x509 -req -in request -CA ca.pem -CAkey ca.key -set_serial 2 -days 2 -extfile extensions -out cert');
    } else openssl(`${request} -x509 -days 2 -addext subjectAltName=${altNames} -out cert`);
    const [key, cert] = ['key', 'cert'].map((file) => readFileSync(join(folder, file), 'utf8'));
    return { key, cert, fingerprint: openssl('x509 -in cert -noout -fingerprint -sha256').trim().split('=')[1] };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
