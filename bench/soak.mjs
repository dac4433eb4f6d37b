// Usage: node bench/soak.mjs [path of gatehouse.js] [commits]
// Feeds the daemon commits while the vendors misbehave. In the first half it is restarted over and over, by SIGTERM
// and by kill -9 in the middle of a write. The second half is one process's life, in which nothing may grow.
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bareRepository, commandPath, importSource, startDaemon, until } from './rig.mjs';
import { faultsAt, policiesAt } from './soak-policies.mjs';

const args = process.argv.slice(2);
const commits = Number(args.find((arg) => /^\d+$/.test(arg)) ?? 1000);
const command = commandPath(args.find((arg) => !/^\d+$/.test(arg)));
const [half, checkEvery, restartEvery] = [2, 20, 40].map((parts) => Math.max(1, Math.floor(commits / parts)));
const [KIB, MIB] = [1024, 1024 * 1024];
const FAULT_RATE = 0.03;
/** The audit log is meant to grow, up to the bound in docs/state.md. */
const AUDIT_BOUND = 65 * MIB;
/** How far a figure may rise within the second half. */
const SLACK = { heap: 3 * MIB, files: 4, clone: 64 * KIB, state: 16 * KIB };

const scratch = mkdtempSync(join(tmpdir(), 'gatehouse-soak-'));
const state = join(scratch, 'state');
const { startSandbox, SAMPLE_ORG_ID } = await importSource('src/sandbox/index.ts', scratch);
const sandbox = await startSandbox({ logLimit: 0, faults: { seed: 1, rate: FAULT_RATE } });
const simulators = [sandbox.apinizer, sandbox.tyk, sandbox.tykGateway, sandbox.unifi];
const remote = bareRepository(join(scratch, 'remote.git'));
const tally = { stops: 0, kills: 0, badCommits: 0, forcePushes: 0 };
const [samples, faults] = [[], []];
let daemon;

function start() {
  const node = ['--expose-gc', '--import', new URL('soak-gauge.mjs', import.meta.url).href, command];
  daemon = startDaemon(node, ['--repo', remote.path, '--state', state, '--poll', '50ms'], sandbox.env);
}

/** Ends the daemon when its next write has taken effect, before it has the reply. */
async function restartInMidWrite(signal, simulator) {
  let ending;
  simulator.intercept = ({ phase, request }) => {
    if (phase === 'after' && request.isWrite) ending ??= daemon.end(signal);
  };
  await until('a write', () => ending !== undefined);
  simulator.intercept = undefined;
  const code = await ending;
  if (signal === 'SIGTERM' && code !== 0) faults.push(`SIGTERM ended the daemon with ${code}`);
  tally[signal === 'SIGTERM' ? 'stops' : 'kills']++;
  start();
}

function bytesIn(folder) {
  const sizeOf = (entry) =>
    entry.isDirectory()
      ? bytesIn(join(folder, entry.name))
      : (statSync(join(folder, entry.name), { throwIfNoEntry: false })?.size ?? 0);
  try {
    return readdirSync(folder, { withFileTypes: true }).reduce((total, entry) => total + sizeOf(entry), 0);
  } catch {
    // Git is pruning it just now.
    return 0;
  }
}

/** The least of a few readings, since a fetch is under way most of the time. */
async function sample(commit) {
  const readings = [];
  while (readings.length < 5) {
    daemon.child.send('measure');
    const [gauge] = await once(daemon.child, 'message');
    const [clone, audit] = [bytesIn(join(state, 'clones')), bytesIn(join(state, 'audit'))];
    const rest = ['targets', 'revisions', 'statuses', 'tmp'].map((name) => bytesIn(join(state, name)));
    readings.push({ ...gauge, clone, audit, state: rest.reduce((total, size) => total + size) });
    await sleep(30);
  }
  const least = (key) => [key, Math.min(...readings.map((reading) => reading[key]))];
  return { commit, ...Object.fromEntries(Object.keys(readings[0]).map(least)) };
}

function print({ commit, heap, rss, files, clone, state: rest, audit }) {
  const cells = [commit, (heap / MIB).toFixed(1), (rss / MIB).toFixed(0), files];
  const sizes = [clone, rest, audit].map((bytes) => Math.round(bytes / KIB));
  console.log([...cells, ...sizes].map((cell) => String(cell).padStart(10)).join(''));
}

async function feed(commit) {
  const isCheckpoint = commit % checkEvery === 0 || commit === commits;
  const restarts = commit < half && commit % restartEvery === 0;
  const isBad = commit % 37 === 0 && !isCheckpoint && !restarts;
  const replacing = commit % 53 === 0;
  tally.badCommits += Number(isBad);
  tally.forcePushes += Number(replacing);
  const files = { ...policiesAt(commit, SAMPLE_ORG_ID), ...(isBad && { 'bad.yaml': 'kind: [' }) };
  const head = remote.commit(files, { replacing });
  const round = tally.stops + tally.kills;
  if (restarts) await restartInMidWrite(round % 3 === 0 ? 'SIGTERM' : 'SIGKILL', simulators[round % 4]);
  await until(`commit ${commit} to be read`, () => daemon.judged === head);
  if (!isCheckpoint) return;
  await until(`commit ${commit} to converge`, () => daemon.hasConverged(head));
  faults.push(...faultsAt(commit, sandbox).map((fault) => `At commit ${commit}, ${fault}`));
  samples.push(await sample(commit));
  print(samples.at(-1));
}

/** Compares the peaks of the two halves of the last process's life. */
function growthFaults() {
  const life = samples.filter(({ commit }) => commit > half);
  const middle = Math.ceil(life.length / 2);
  const peak = (some, key) => Math.max(...some.map((each) => each[key]));
  // The clone fills up to its depth of 100 commits first.
  const keys = Object.keys(SLACK).filter((key) => key !== 'clone' || half >= 100);
  return keys.flatMap((key) => {
    const [early, late] = [peak(life.slice(0, middle), key), peak(life.slice(middle), key)];
    return late > early + SLACK[key] ? [`${key} grew from ${early} to ${late}`] : [];
  });
}

const started = performance.now();
try {
  const heads = ['commit', 'heap MiB', 'RSS MiB', 'files', 'clone KiB', 'state KiB', 'audit KiB'];
  console.log(heads.map((head) => head.padStart(10)).join(''));
  remote.commit(policiesAt(0, SAMPLE_ORG_ID));
  start();
  for (let commit = 1; commit <= commits; commit++) await feed(commit);
  faults.push(...growthFaults());
  if (samples.at(-1).audit > AUDIT_BOUND) faults.push('The audit log outgrew its bound');
} catch (error) {
  faults.push(`${error.message} The log ends:\n${daemon?.log.join('\n')}`);
} finally {
  await daemon?.end('SIGTERM');
  await sandbox.close();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
const total = (key) => simulators.reduce((sum, { totals }) => sum + totals[key], 0);
console.log(
  `${commits} commits (${tally.badCommits} bad, ${tally.forcePushes} forced), ${tally.stops} SIGTERMs, ${tally.kills} kills,`,
  `${total('requests')} requests with ${FAULT_RATE * 100}% faults, ${total('writes')} writes,`,
  `${Math.round((performance.now() - started) / 1000)} s.`,
);
console.log(faults.length === 0 ? 'Converged, with no duplicate, and level.' : `FAILED\n${faults.join('\n')}`);
process.exitCode = faults.length === 0 ? 0 : 1;
