import { expect, test } from 'vitest';
import { trailersIn } from '../../src/source/git.ts';
import { calendar, doorPolicy, schedule, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { closeWindow, openWindow, policyNames, push, startDaemon, tokenNames, WINDOW } from './support.ts';

// Rule 4: consent covers what was seen.

const many = (make, prefix, length) => Array.from({ length }, (_, index) => make(`${prefix}${index}`));

test('what a revision creates does not dilute its deletes, nor does a later one', async () => {
  const world = await openWorld({ targets: ['tyk'] });
  const daemon = startDaemon(world);
  await push(world, many(token, 'old', 8));
  await push(world, many(token, 'new', 20));
  await world.elapse('1h');
  await push(world, many(token, 'new', 21));

  expect([daemon.target('tyk').state, tokenNames(world).length]).toEqual(['held', 29]);
  expect((await world.run('status')).stdout).toContain('The delete of TokenPolicy/old0 is held.');
  await push(world, many(token, 'new', 21), 'Yes\n\nGatehouse-Allow-Deletes: 8');
  expect([daemon.target('tyk').state, tokenNames(world).length]).toEqual(['converged', 21]);
});

test('a trailer that was meant for one target covers no later accident on another', async () => {
  const world = await openWorld({ targets: ['tyk', 'hq'] });
  const [doors, kept] = [many(doorPolicy, 'door', 4), token('kept')];
  const daemon = startDaemon(world);
  await push(world, [doors, kept, many(token, 'old', 5), schedule('used')]);
  world.unifi.addPolicy('theirs', { schedule: 'used' });
  await push(world, [doors, kept], 'Drop the old plans\n\nGatehouse-Allow-Deletes: 5');
  expect([tokenNames(world), daemon.target('hq').state]).toEqual([['kept'], 'held']);

  await push(world, [doors, kept, token('more')]);
  await push(world, [kept]);

  expect(policyNames(world)).toHaveLength(5);
});

test('a trailer covers no delete of a later commit in the same pull', async () => {
  const world = await openWorld({ targets: ['tyk'] });
  const [first, second, kept] = [many(token, 'first', 3), many(token, 'second', 3), token('kept')];
  startDaemon(world);
  await push(world, [first, second, kept]);
  world.declare(second, kept);
  world.commit('Drop three\n\nGatehouse-Allow-Deletes: 10');
  await push(world, [kept]);
  expect(tokenNames(world)).toEqual(['kept', 'second0', 'second1', 'second2']);
});

test('a trailer on an old branch covers no delete of what that branch never had', async () => {
  const world = await openWorld({ targets: ['tyk', 'hq'] });
  const [old, kept] = [many(token, 'old', 3), [token('kept'), doorPolicy('kept')]];
  startDaemon(world);
  const fork = await push(world, [old, kept]);
  await push(world, [old, kept, many(doorPolicy, 'door', 3)]);
  const main = await push(world, [old, kept]);
  world.repository.reset(fork);
  world.declare(kept);
  const branch = world.commit('Drop the old plans\n\nGatehouse-Allow-Deletes: 3');
  world.repository.reset(main);
  world.declare(kept);
  world.commit('Merge', branch);
  await world.elapse('30s');
  expect([tokenNames(world), policyNames(world).length]).toEqual([['kept'], 4]);
});

test('a flag that was given at a closed gate counts when it opens', async () => {
  const world = await openWorld({ targets: { tyk: { changeWindow: 'window' } } });
  world.declare(calendar('window', WINDOW), many(token, 'old', 5));
  await world.converge();
  await closeWindow(world);
  world.declare(calendar('window', WINDOW), token('old0'));

  expect((await world.apply('--allow-deletes', '4')).code).toBe(3);
  await openWindow(world);

  expect([(await world.apply()).code, tokenNames(world)]).toEqual([0, ['old0']]);
});

test.for([
  'Squashed commit of the following:\n\ncommit 1\n\n    Revoke\n\n    Gatehouse-Urgent: true\n\ncommit 2\n\n    Tidy',
  'Revoke (#7)\r\n\r\n* Revoke\r\n\r\ngatehouse-urgent: true\r\n\r\n* Tidy\r\n\r\n---------\r\n\r\nCo-authored-by: A <a@example.com>',
])('a trailer survives a squash', (message) => {
  expect(trailersIn(message)).toEqual([{ key: 'gatehouse-urgent', value: 'true' }]);
  expect(trailersIn('Say that Gatehouse-Urgent: true exists')).toEqual([]);
});
