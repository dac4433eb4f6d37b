import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { serveBuilt } from '../support/served.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

function promtool(args, input = '') {
  const { error, status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  if (error) throw error;
  expect(status, stdout + stderr).toBe(0);
  return stdout + stderr;
}

describe('promtool', () => {
  it("has nothing to say against the daemon's metrics", async () => {
    const testbed = await openTestbed();
    testbed.write(EXAMPLES);
    const daemon = await serveBuilt(testbed);
    await daemon.until({ gateway: 'converged', tyk: 'converged', hq: 'converged' });
    const { headers, body } = await daemon.get('/metrics');
    expect(headers['content-type']).toMatch(/^text\/plain; version=0\.0\.4/);
    expect(body).toContain('gatehouse_target_state{target="hq",state="converged"} 1');
    expect(promtool(['check', 'metrics'], body)).toBe('');
  });

  it('accepts the alert rules', () => {
    expect(promtool(['check', 'rules', 'deploy/prometheus/alerts.yml'])).toContain('SUCCESS');
  });

  it('sees each alert fire when it should, and not before', () => {
    expect(promtool(['test', 'rules', 'deploy/prometheus/alerts.test.yml'])).toContain('SUCCESS');
  });
});
