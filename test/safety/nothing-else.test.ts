import { describe, expect, test } from 'vitest';
import { doorPolicy, restriction, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { doorsOf, job, push, staff, startDaemon } from './support.ts';

// Rule 3: a revocation waits for nothing that is not its own.

const renameDoor = ({ unifi }, from, name) => unifi.state.doors.edit(unifi.door(from).id, { name });
const temps = (userGroups = ['Contractors']) => doorPolicy('temps', { doors: ['Garage'], userGroups });
const gold = (...apis) => token('gold', { access: apis.map((api) => ({ api })) });
const mayCall = ({ tyk }, api) => tyk.mayRequest(['gold'], { api, method: 'GET', path: '/' });

describe('after a door is renamed in the console', () => {
  async function openRenamed() {
    const world = await openWorld({ targets: ['hq', 'tyk'] });
    world.declare(staff({ doors: ['Lab', 'Front Door'] }), temps(), gold('Orders', 'Catalog'));
    const base = world.commit();
    await world.converge();
    renameDoor(world, 'Lab', 'Laboratory');
    world.declare(staff({ doors: ['Lab'] }), temps([]), gold('Orders'));
    world.commit();
    return { world, base, access: () => [doorsOf(world), doorsOf(world, 'Contractors'), mayCall(world, 'Catalog')] };
  }

  test('its reference keeps the id, with a warning', async () => {
    const { world, access } = await openRenamed();
    const { code, json } = await world.apply();
    expect([code, access()]).toEqual([0, [['Laboratory'], [], false]]);
    expect(json.warnings.join()).toContain('The door "Lab" of DoorPolicy/staff is now named "Laboratory"');
  });

  test('a job with no ledger makes every revocation, leaves that door, and fails', async () => {
    const { world, base, access } = await openRenamed();
    const { code, json } = await job(world, base);
    expect([code, json.errors, access()]).toMatchObject([
      1,
      [{ message: 'There is no door "Lab".' }],
      [['Laboratory'], [], false],
    ]);
  });

  test('a commit that brings in the old name still writes nothing', async () => {
    const { world } = await openRenamed();
    world.declare(staff({ doors: ['Lab'] }), temps([]), gold('Orders'), doorPolicy('new'));
    world.clearLogs();
    expect([(await world.apply()).code, world.writes()]).toEqual([1, []]);
  });
});

test('a deleted door, a renamed API and a deleted proxy hold back nothing else', async () => {
  const world = await openWorld({ targets: ['hq', 'tyk', 'gateway'] });
  world.apinizer.addProxy('Shop');
  const hours = (daily) => [restriction('shop', { proxy: 'Shop' }), restriction('orders', { weekly: { daily } })];
  const daemon = startDaemon(world);
  await push(world, [
    staff({ doors: ['Lab', 'Garage', 'Front Door'] }),
    gold('Orders', 'Catalog'),
    hours('09:00-18:00'),
  ]);
  world.unifi.state.doors.delete(world.unifi.door('Lab').id);
  world.tyk.editApi('Orders', { name: 'Purchases' });
  for (const { proxies } of world.apinizer.state.projects.values()) proxies.delete('Shop');

  await push(world, [staff({ doors: ['Lab', 'Garage'] }), gold('Orders'), hours('09:00-10:00')]);

  const isOpen = world.apinizer.admits({ proxy: 'Orders', environment: 'production', at: '2027-01-04T12:00Z' });
  expect([doorsOf(world), mayCall(world, 'Purchases'), mayCall(world, 'Catalog'), isOpen]).toEqual([
    ['Garage'],
    true,
    false,
    false,
  ]);
  expect(['hq', 'tyk', 'gateway'].map((name) => daemon.target(name).state)).toEqual(['failed', 'converged', 'failed']);
});

test('two applies that start together both succeed', async () => {
  const world = await openWorld();
  world.declare(staff(), gold('Orders'), restriction('hours'));
  const both = [0, 1].map(() => world.start('apply', '--yes'));
  const codes = [(await both[0].finish()).code, (await both[1].finish()).code];
  expect([codes, doorsOf(world)]).toEqual([[0, 0], ['Lab']]);
});
