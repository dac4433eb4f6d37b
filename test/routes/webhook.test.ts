import { createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { LARGEST_WEBHOOK_BYTES } from '../../src/daemon/routes/webhook.ts';
import { token } from '../support/manifests.ts';
import { PATIENT, serveTestbed } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

const SECRET = 'a-webhook-secret';
const BODY = '{"ref":"refs/heads/main","pusher":"Zoë"}';
const sign = (body, secret = SECRET) => createHmac('sha256', secret).update(body).digest('hex');
const post = (daemon, headers, body = BODY) => daemon.send('/v1/webhook', { method: 'POST', headers, body });

/** It polls too rarely to see a commit by itself. */
async function servePolled(secret) {
  const testbed = await openTestbed({ targets: ['tyk'] });
  Object.assign(testbed.env, { GATEHOUSE_WEBHOOK_SECRET: secret, GATEHOUSE_DIR: 'policies' });
  testbed.declare(token('gold'));
  const first = testbed.commit();
  const daemon = await serveTestbed(testbed, '--repo', testbed.repo, '--poll', '1h');
  await daemon.until({ tyk: 'converged' });
  return { testbed, daemon, first, loaded: async () => (await daemon.json('/v1/status')).revision.commit };
}

describe('the webhook', () => {
  it('fetches at once for GitHub, Gitea and GitLab', async () => {
    const { testbed, daemon, loaded } = await servePolled(SECRET);
    const proofs = {
      'X-Hub-Signature-256': `sha256=${sign(BODY)}`,
      'X-Gitea-Signature': sign(BODY),
      'X-Gitlab-Token': SECRET,
    };
    for (const [header, proof] of Object.entries(proofs)) {
      testbed.declare(token('gold', { tags: [header] }));
      const commit = testbed.commit();
      expect((await post(daemon, { [header]: proof })).status).toBe(202);
      await expect.poll(loaded, PATIENT).toBe(commit);
      await expect.poll(() => testbed.tyk.policy('gold').tags, PATIENT).toEqual([header]);
    }
  });

  it('refuses a wrong proof and a large body, and fetches for neither', async () => {
    const { testbed, daemon, first, loaded } = await servePolled(SECRET);
    testbed.declare(token('silver'));
    testbed.commit();
    for (const headers of [
      {},
      { 'x-hub-signature-256': `sha256=${sign(BODY, 'another secret')}` },
      { 'x-hub-signature-256': `sha256=${sign('another body')}` },
      { 'x-hub-signature-256': 'sha256=' },
      { 'x-gitea-signature': sign(BODY).slice(0, -1) },
      { 'x-gitlab-token': `${SECRET}x` },
      { 'x-gitlab-token': '' },
    ])
      expect((await post(daemon, headers)).status, JSON.stringify(headers)).toBe(401);

    const largest = 'x'.repeat(LARGEST_WEBHOOK_BYTES);
    expect((await post(daemon, {}, largest)).status).toBe(401);
    for (const framing of [{}, { 'transfer-encoding': 'chunked' }]) {
      const headers = { ...framing, connection: 'keep-alive', 'x-gitlab-token': SECRET };
      expect((await post(daemon, headers, `${largest}x`)).status).toBe(413);
    }
    expect(await loaded()).toBe(first);
  });

  it('is off while the secret is empty', async () => {
    const { daemon } = await servePolled('');
    const headers = { 'x-gitlab-token': '', 'x-gitea-signature': sign(BODY, '') };
    expect(await post(daemon, headers)).toMatchObject({ status: 404, body: expect.stringContaining('is off') });
  });
});
