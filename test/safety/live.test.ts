import { expect, test } from 'vitest';
import { restriction } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { job } from './support.ts';

// Rule 6, for drafts: `live` and exit 0 mean that an environment has the revision.

const isOpenAtNight = ({ apinizer }) =>
  apinizer.admits({ proxy: 'Orders', environment: 'production', at: '2027-01-04T03:00Z' });

test('an environment that is added gets what is live in the others', async () => {
  const world = await openWorld({ targets: { gateway: { environments: ['staging'] } } });
  world.declare(restriction('hours'));
  await world.converge();
  expect(isOpenAtNight(world)).toBe(true);
  world.configure(['gateway']);
  await world.converge();
  expect(isOpenAtNight(world)).toBe(false);
});

test('a revert deploys where drift is live, though the failed revision never got there', async () => {
  const world = await openWorld();
  const probe = world.network.listen('probe');
  const environments = [{ name: 'staging', verify: { url: probe.url } }, 'production'];
  world.configure({ gateway: { environments, onFailure: 'revert' } });
  world.declare(restriction('hours'));
  await world.converge();
  world.apinizer.removePolicy('Orders', 'hours');
  for (const environment of ['staging', 'production']) world.apinizer.deploy('Orders', environment);
  probe.respond = () => 500;

  world.declare(restriction('hours', { weekly: { daily: '08:00-18:00' } }));

  expect([(await world.apply()).code, isOpenAtNight(world)]).toEqual([1, false]);
});

test('a job does not pass over a deploy that an earlier one failed, though a commit is urgent', async () => {
  const world = await openWorld({ targets: ['gateway'] });
  world.declare(restriction('hours', { weekly: { daily: 'all-day' } }));
  const base = world.commit();
  await world.converge();
  world.declare(restriction('hours'));
  world.commit();
  const mend = world.apinizer.failDeploys('staging');
  await job(world, base);
  mend();
  world.commit('Hurry\n\nGatehouse-Urgent: true');
  expect([(await job(world, base)).code, isOpenAtNight(world)]).toEqual([3, true]);
});
