import { describe, expect, it } from 'vitest';
import { proxyFor } from '../../src/http/proxy.ts';
import { schedule } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';
import { makeCertificate } from '../support/tls.ts';
import { startProxy } from './servers.ts';

const selfSigned = makeCertificate({ name: 'console', altNames: 'DNS:unifi.local' });
const authority = makeCertificate({ name: 'authority' });
const signed = makeCertificate({ issuer: authority });
const signedForAnother = makeCertificate({ issuer: authority, altNames: 'DNS:other.test' });

async function consoleWith(certificate, tls = undefined, trusted = undefined) {
  const testbed = await openTestbed({ targets: { hq: { tls } }, tls: certificate });
  testbed.declare(schedule('office'));
  if (trusted) testbed.write({ 'ca.pem': trusted.cert });
  return testbed;
}

async function expectRefusal(testbed, ...parts) {
  const { code, stderr } = await testbed.apply();
  expect([code, testbed.unifi.requests]).toEqual([1, []]);
  for (const part of parts) expect(stderr).toContain(part);
}

describe('certificates', () => {
  const caFile = 'ca.pem';

  it.each([
    ['a pin', selfSigned, { fingerprint: selfSigned.fingerprint }],
    ['a pin as openssl prints it', selfSigned, { fingerprint: `sha256 Fingerprint=${selfSigned.fingerprint}` }],
    ['a pin in bare hex', selfSigned, { fingerprint: selfSigned.fingerprint.replaceAll(':', '').toLowerCase() }],
    ['the authority in caFile', signed, { caFile }, authority],
    ['the self-signed certificate in caFile, whatever host it names', selfSigned, { caFile }, selfSigned],
    ['insecure', selfSigned, { insecure: true }],
  ])('applies with %s', async (_, certificate, tls, trusted = undefined) => {
    const testbed = await consoleWith(certificate, tls, trusted);
    expect(await testbed.converge()).toHaveLength(1);
  });

  it.each([
    ['no settings', selfSigned, undefined, undefined, 'is not trusted'],
    ['insecure: false', selfSigned, { insecure: false }, undefined, 'is not trusted'],
    ['another pin', selfSigned, { fingerprint: signed.fingerprint }, undefined, 'is not the pinned one'],
    ['another authority', signed, { caFile }, selfSigned, 'is not trusted'],
    ["another host's certificate", signedForAnother, { caFile }, authority, 'is for another host name'],
  ])('sends nothing with %s, and shows the fingerprint', async (_, certificate, tls, trusted, cause) => {
    await expectRefusal(
      await consoleWith(certificate, tls, trusted),
      cause,
      certificate.fingerprint,
      'tls.fingerprint',
    );
  });

  it('refuses a caFile that is missing or is no certificate', async () => {
    await expectRefusal(await consoleWith(signed, { caFile }), '"ca.pem" cannot be read');
    await expectRefusal(await consoleWith(signed, { caFile }, { cert: 'hello' }), 'holds no PEM certificate');
  });

  it('does not let a pin be bypassed by an http url', async () => {
    await expectRefusal(await consoleWith(undefined, { fingerprint: signed.fingerprint }), 'would travel unencrypted');
  });

  it('says when https meets a plain server', async () => {
    const testbed = await consoleWith(undefined);
    testbed.env.UNIFI_URL = testbed.unifi.url.replace('http', 'https');
    await expectRefusal(testbed, 'TLS handshake failed', 'http or https');
  });
});

describe('proxies', () => {
  const basic = `Basic ${Buffer.from('me:p@ss%word').toString('base64')}`;
  const withPassword = ({ url }) => url.replace('//', '//me:p%40ss%word@');

  it('forwards plain HTTP', async () => {
    const testbed = await consoleWith(undefined);
    const proxy = await startProxy(testbed.unifi.url);
    testbed.env.http_proxy = withPassword(proxy);
    await testbed.converge();
    expect(proxy.seen).toHaveLength(testbed.unifi.requests.length);
    expect(proxy.seen[0].url).toContain(`${testbed.unifi.url}/api/v1/developer/`);
    expect(proxy.seen[0].headers).toMatchObject({
      host: new URL(testbed.unifi.url).host,
      'proxy-authorization': basic,
    });
  });

  it('tunnels to a pinned server, and the proxy sees no token', async () => {
    const testbed = await consoleWith(selfSigned, { fingerprint: selfSigned.fingerprint });
    const proxy = await startProxy(testbed.unifi.url);
    testbed.env.HTTPS_PROXY = withPassword(proxy);
    await testbed.converge();
    const [{ method, url, headers }] = proxy.seen;
    expect([method, url]).toEqual(['CONNECT', new URL(testbed.unifi.url).host]);
    expect([headers['proxy-authorization'], headers.authorization]).toEqual([basic, undefined]);
  });

  it.each([
    [{ fingerprint: signed.fingerprint }, 'is not the pinned one'],
    [{ caFile: 'ca.pem' }, 'is for another host name'],
  ])('checks %j through the tunnel', async (tls, cause) => {
    const testbed = await consoleWith(signedForAnother, tls, authority);
    testbed.env.HTTPS_PROXY = (await startProxy(testbed.unifi.url)).url;
    await expectRefusal(testbed, cause);
  });

  it('blames the proxy when it refuses or is down, and passes it by under NO_PROXY', async () => {
    const testbed = await consoleWith(selfSigned, { insecure: true });
    const proxy = await startProxy(testbed.unifi.url, 407);
    testbed.env.HTTPS_PROXY = proxy.url;
    await expectRefusal(testbed, `The proxy ${new URL(proxy.url).host} answered HTTP 407. Check HTTPS_PROXY`);
    proxy.close();
    await expectRefusal(testbed, `The proxy ${new URL(proxy.url).host} cannot be reached (ECONNREFUSED)`);
    testbed.env.NO_PROXY = 'example.com, 127.0.0.0/8';
    await testbed.converge();
  });

  it.each([
    ['https://tyk.corp.test', '*', true],
    ['https://tyk.corp.test', '.corp.test', true],
    ['https://tyk.corp.test', 'a.test,CORP.test', true],
    ['https://tyk.corp.test', '*.corp.test:443', true],
    ['https://tyk.corp.test', 'corp.test:8443', false],
    ['https://notcorp.test', 'corp.test', false],
    ['https://192.0.2.7', '192.0.2.0/24', true],
    ['https://192.0.2.7', '192.0.2.8/29,192.0.2.0/99,', false],
    ['https://[::1]:12445', '::1', true],
    ['https://[2001:db8::7]', '2001:db8::/32', true],
  ])('for %s, NO_PROXY=%s exempts: %s', (url, NO_PROXY, isExempt) => {
    expect(proxyFor(new URL(url), { HTTPS_PROXY: 'proxy.test:3128', NO_PROXY })?.url.host).toBe(
      isExempt ? undefined : 'proxy.test:3128',
    );
  });
});
