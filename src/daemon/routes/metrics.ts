import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { VERSION } from '../../generated/version.ts';
import type { Result } from '../../ledger/contract.ts';
import { CAUSES } from '../status/standing.ts';
import type { TargetState, TargetStatus } from '../status/status.ts';
import type { DaemonView } from '../view.ts';
import { type Reply, replyOf } from './reply.ts';

// The only label whose values users choose is `target`, so the number of series follows from the config alone.

export interface Metrics {
  countDecision(decision: 'allow' | 'deny'): void;
  scrape(): Promise<Reply>;
}

const STATES: TargetState[] = ['pending', 'converged', 'waiting', 'held', 'failed', 'reverted', 'drifted'];
const RESULTS: Result[] = ['done', 'failed', 'unknown', 'skipped', 'held'];
const LATENCY_BUCKETS = [0.025, 0.1, 0.25, 1, 2.5, 10, 30];

type Sample = [labels: Record<string, string>, value: number | boolean];

/** Gauges are read afresh at each scrape, so none outlives its target. */
function addGauges(registry: Registry, view: DaemonView): void {
  const gauge = (name: string, help: string, labelNames: string[], read: () => Sample[]): Gauge =>
    new Gauge({
      name,
      help,
      labelNames,
      registers: [registry],
      collect() {
        this.reset();
        for (const [labels, value] of read()) this.set(labels, Number(value));
      },
    });
  const flag = (name: string, help: string, read: () => boolean): Gauge => gauge(name, help, [], () => [[{}, read()]]);
  const byTarget = (name: string, help: string, read: (status: TargetStatus) => number): Gauge =>
    gauge(name, help, ['target'], () => view.ownStatuses().map((status) => [{ target: status.name }, read(status)]));

  gauge('gatehouse_build_info', 'Always 1.', ['version'], () => [[{ version: VERSION }, 1]]);
  flag('gatehouse_revision_loaded', '1 once a valid revision is loaded.', () => view.revision() !== undefined);
  flag('gatehouse_revision_rejected', '1 while the newest revision is refused.', () => !!view.source().rejection);
  flag('gatehouse_source_unreachable', '1 while the repository cannot be fetched.', () => view.source().unreachable);
  flag('gatehouse_ledger_unusable', '1 while the ledger cannot be read or written, or will not last.', () =>
    view.blockers().some(({ cause }) => cause === 'ledger'),
  );
  gauge('gatehouse_target_blocked', '1 for each cause that stops enforcement.', ['target', 'cause'], () =>
    view
      .ownStatuses()
      .flatMap(({ name, blockers = [] }) =>
        CAUSES.map((cause): Sample => [{ target: name, cause }, blockers.some((each) => each.cause === cause)]),
      ),
  );
  gauge('gatehouse_target_state', '1 for the state that the target is in.', ['target', 'state'], () =>
    view
      .ownStatuses()
      .flatMap(({ name, state }) => STATES.map((each): Sample => [{ target: name, state: each }, each === state])),
  );
  byTarget(
    'gatehouse_last_success_timestamp_seconds',
    'The end of the last reconcile in which nothing failed, or 0.',
    ({ lastSuccessAt }) => (lastSuccessAt ? Date.parse(lastSuccessAt) / 1000 : 0),
  );
  byTarget('gatehouse_managed_objects', 'Vendor objects that Gatehouse owns.', ({ objects }) => objects);
  byTarget(
    'gatehouse_drifted_objects',
    'Objects found to have drifted in the last reconcile.',
    ({ counts }) => counts.drift,
  );
  byTarget('gatehouse_held_changes', 'Changes that a guard or gate holds.', ({ counts }) => counts.held);
  for (const status of ['broken', 'undecided'] as const) {
    const counted = ({ rules = [] }: TargetStatus): number => rules.filter((rule) => rule.status === status).length;
    byTarget(`gatehouse_${status}_rules`, `AccessRules that are ${status} at the vendor.`, counted);
  }
  byTarget('gatehouse_pending_deploys', 'Deploys that are due and not done.', ({ counts }) => counts.pendingDeploys);
}

/** Counters are fed by the daemon's events. Returns the function that fits their series to the targets served. */
function addCounters(registry: Registry, view: DaemonView): () => void {
  const shared = { labelNames: ['target'], registers: [registry] };
  const changes = new Counter({
    ...shared,
    name: 'gatehouse_changes_total',
    help: 'Changes by result. One that is not done counts again in each reconcile.',
    labelNames: ['target', 'result'],
  });
  const healed = new Counter({ ...shared, name: 'gatehouse_drift_healed_total', help: 'Drifted objects put right.' });
  const errors = new Counter({
    ...shared,
    name: 'gatehouse_vendor_errors_total',
    help: 'Requests to the vendor that failed or were refused.',
  });
  const latency = new Histogram({
    ...shared,
    name: 'gatehouse_vendor_request_duration_seconds',
    help: 'The time that each request to the vendor took.',
    buckets: LATENCY_BUCKETS,
  });
  const tracked = new Set<string>();

  /** A series starts at 0, or Prometheus would miss its first rise. */
  function track(target: string): void {
    if (tracked.has(target)) return;
    tracked.add(target);
    for (const result of RESULTS) changes.inc({ target, result }, 0);
    for (const counter of [healed, errors]) counter.inc({ target }, 0);
    latency.zero({ target });
  }

  function forget(target: string): void {
    tracked.delete(target);
    for (const result of RESULTS) changes.remove({ target, result });
    for (const metric of [healed, errors, latency]) metric.remove({ target });
  }

  function fitToTargets(): void {
    const served = new Set(view.ownStatuses().map(({ name }) => name));
    for (const target of tracked) if (!served.has(target)) forget(target);
    for (const target of served) track(target);
  }

  view.subscribe((event) => {
    if (event.type === 'source') return fitToTargets();
    const { target } = event;
    track(target);
    if (event.type === 'request') {
      latency.observe({ target }, event.sample.seconds);
      if (event.sample.failed) errors.inc({ target });
    } else if (event.type === 'reconciled') {
      for (const { result } of event.result.report.changes) if (result) changes.inc({ target, result });
      healed.inc({ target }, event.result.drift.filter(({ result }) => result === 'done').length);
    }
  });
  return fitToTargets;
}

export function openMetrics(view: DaemonView): Metrics {
  const registry = new Registry();
  addGauges(registry, view);
  const fitToTargets = addCounters(registry, view);
  const decisions = new Counter({
    name: 'gatehouse_decisions_total',
    help: 'Answers of the decision route.',
    labelNames: ['decision'],
    registers: [registry],
  });
  for (const decision of ['allow', 'deny']) decisions.inc({ decision }, 0);

  return {
    countDecision: (decision) => decisions.inc({ decision }),
    async scrape() {
      fitToTargets();
      return replyOf(200, registry.contentType, await registry.metrics());
    },
  };
}
