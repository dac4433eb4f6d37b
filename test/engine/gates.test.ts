import { expect, test } from 'vitest';
import { main } from '../../src/cli/main.ts';
import { realSystem } from '../../src/cli/system.ts';
import { gold, openListener, rateAt } from '../support/daemon.ts';
import { openTestbed } from '../support/testbed.ts';

test("a soak that ends while another target's probes run is not taken as probed", async () => {
  const [testbed, probe] = await Promise.all([openTestbed(), openListener()]);
  const soaking = (path, soak) => ({ soak, verify: { url: probe.url + path } });
  testbed.configure({ hq: soaking('/hq', '10m'), edge: soaking('/edge', '11m'), tyk: { after: ['hq', 'edge'] } });
  testbed.declare(gold(1));
  let minutes = 0;
  const system = { ...realSystem, clock: { ...realSystem.clock, now: () => minutes * 60_000, sleep: async () => {} } };
  const silence = { write() {} };
  const apply = () =>
    main(['apply', '--yes'], { env: testbed.environment(), system, stdout: silence, stderr: silence, onStop() {} });
  await apply();

  minutes = 10;
  probe.answer = ({ path }) => {
    minutes = 12;
    return path === '/edge' ? 503 : 200;
  };
  expect([await apply(), await apply(), rateAt(testbed.tyk)]).toEqual([3, 3, undefined]);
  probe.answer = () => 200;
  expect([await apply(), rateAt(testbed.tyk)]).toEqual([0, 1]);
});
