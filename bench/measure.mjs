import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

const REPORT_USAGE =
  "data:text/javascript,process.on('exit',()=>console.error('usage',JSON.stringify(process.resourceUsage())))";

export function median(values) {
  return values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)];
}

/** Runs `measure` several times, and gives the median of each figure that it returns. */
export async function medians(times, measure) {
  const runs = [];
  for (let run = 0; run < times; run++) runs.push(await measure(run));
  return Object.fromEntries(Object.keys(runs[0]).map((name) => [name, median(runs.map((each) => each[name]))]));
}

/** A whole Node process, from its start to its exit. One that fails is no measurement. */
export async function timeNode(args, env, { withUsage = false } = {}) {
  const started = performance.now();
  const child = spawn(process.execPath, [...(withUsage ? ['--import', REPORT_USAGE] : []), ...args], {
    env: { PATH: process.env.PATH, ...env },
  });
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  const ms = performance.now() - started;
  if (code !== 0)
    throw new Error(`node ${args.join(' ')} ended with ${code}:\n${stdout.slice(-1000)}${stderr.slice(-1000)}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(/^usage (.*)/m.exec(stderr)?.[1] ?? '{}');
  return { ms, megabytes: maxRSS / 1024, cpuMs: (userCPUTime + systemCPUTime) / 1000 };
}
