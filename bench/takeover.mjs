// Usage: node bench/takeover.mjs [path of gatehouse.js] [rounds]
// Three replicas serve 30 targets from one real PostgreSQL. In each round one of them is killed, or frozen, in the
// middle of a write, and the clock runs until every target has converged on the commit that was being applied.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bareRepository, commandPath, importSource, manifest, startDaemon, until } from './rig.mjs';

const args = process.argv.slice(2);
const rounds = Number(args.find((arg) => /^\d+$/.test(arg)) ?? 5);
const command = commandPath(args.find((arg) => !/^\d+$/.test(arg)));
const [REPLICAS, TARGETS, LIMIT_SECONDS] = [3, 30, 10];

const scratch = mkdtempSync(join(tmpdir(), 'gatehouse-takeover-'));
const { startTykDashboard } = await importSource('src/sandbox/index.ts', scratch);
const postgres = await (await importSource('test/support/postgres.ts', scratch)).startPostgres();
const sites = await Promise.all(Array.from({ length: TARGETS }, () => startTykDashboard()));
const names = sites.map((_, index) => `site-${index}`);
const remote = bareRepository(join(scratch, 'remote.git'));
const replicas = new Set();
let planCount = 0;

/** Each commit adds one policy to every target. */
function commit() {
  const settings = (index) => ({ type: 'tyk-dashboard', url: sites[index].url, token: { env: 'TOKEN' } });
  const targets = Object.fromEntries(names.map((name, index) => [name, settings(index)]));
  const plans = Array.from({ length: ++planCount }, (_, index) =>
    manifest('TokenPolicy', `plan-${index}`, { target: names, access: [{ api: 'Orders' }] }),
  );
  return remote.commit({ 'gatehouse.yaml': JSON.stringify({ version: 1, targets }), 'plans.yaml': plans.join('') });
}

/** Brings the replicas up to strength, and returns the one that serves the first target. */
async function settle() {
  const flags = ['--repo', remote.path, '--state', postgres.url, '--poll', '500ms'];
  while (replicas.size < REPLICAS)
    replicas.add(startDaemon([command], flags, { TOKEN: sites[0].token, TMPDIR: scratch }));
  const [any] = replicas;
  let targets;
  await until('an even split', async () => {
    ({ targets } = await any.status());
    const shareOf = ({ replica }) => targets.filter((each) => each.replica === replica && each.state === 'converged');
    return [...replicas].every((replica) => shareOf(replica).length === TARGETS / REPLICAS);
  });
  return [...replicas].find(({ replica }) => replica === targets[0].replica);
}

async function measure(signal) {
  const victim = await settle();
  const survivor = [...replicas].find((replica) => replica !== victim);
  let struckAt;
  sites[0].intercept = ({ phase, request }) => {
    if (phase !== 'after' || !request.isWrite || struckAt !== undefined) return;
    victim.child.kill(signal);
    struckAt = performance.now();
  };
  const head = commit();
  await until('the takeover', () => struckAt !== undefined && survivor.hasConverged(head));
  const seconds = (performance.now() - struckAt) / 1000;
  replicas.delete(victim);
  await victim.end('SIGKILL');
  return seconds;
}

try {
  commit();
  const killed = [];
  while (killed.length < rounds) killed.push(await measure('SIGKILL'));
  console.log(`kill -9: all ${TARGETS} targets converged after ${killed.map((each) => each.toFixed(1)).join(', ')} s`);
  console.log(`frozen (SIGSTOP): after ${(await measure('SIGSTOP')).toFixed(1)} s`);
  const repeated = sites.filter(({ totals }) => totals.writes !== planCount).length;
  console.log(`targets with a write made twice or not at all: ${repeated}`);
  process.exitCode = Math.max(...killed) <= LIMIT_SECONDS && repeated === 0 ? 0 : 1;
} finally {
  await Promise.all([...replicas].map((replica) => replica.end('SIGKILL')));
  await Promise.all([postgres.stop(), ...sites.map((site) => site.close())]);
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
