import { groupBy, remember, unique } from '../../common/collections.ts';
import { count, listInWords } from '../../common/words.ts';
import type { StatusDocument } from '../routes/documents.ts';
import type { EnvironmentStatus, TargetStatus } from '../status/status.ts';
import { changeList } from './attention.ts';
import { addressOf, type Filter } from './filter.ts';
import { isBehind, isHealthy, troubled } from './health.ts';
import { type Content, type Html, html } from './html.ts';
import { andMore, badge, emptyNote, moment, revisionCode, section, toneOf, warningList } from './parts.ts';

const MOST_IN_STAGE = 60;
const MOST_DRIFT_LINES = 10;

/** A target's stage is one past the last of those that it comes after. A valid config has no cycle. */
function stageFinder(targets: TargetStatus[]): (name: string) => number {
  const predecessors = new Map(targets.map(({ name, after }) => [name, after]));
  const stages = new Map<string, number>();
  const stageOf = (name: string): number =>
    remember(stages, name, () => {
      // Statuses saved by different replicas may stem from different configs, and so form a cycle after all.
      stages.set(name, 0);
      return 1 + Math.max(0, ...(predecessors.get(name) ?? []).map(stageOf));
    });
  return stageOf;
}

function environmentSteps(environments: EnvironmentStatus[]): Content {
  const steps = environments.map(
    ({ name, state, pendingDeploys }) => html`<li class="${toneOf(state)}"><b>${name}</b>
      <span>${state}${pendingDeploys > 0 && `, ${count(pendingDeploys, 'deploy')}`}</span></li>`,
  );
  return steps.length > 0 && html`<ol class="steps" aria-label="Environments">${steps}</ol>`;
}

function driftDetails({ lastDrift }: TargetStatus): Content {
  if (!lastDrift) return false;
  const shown = lastDrift.changes.slice(0, MOST_DRIFT_LINES);
  const isHealed = lastDrift.changes.every(({ result }) => result === 'done');
  return html`<details class="drift">
    <summary>Drift ${isHealed ? 'healed' : 'found'} in ${count(lastDrift.count, 'object')}, ${moment(lastDrift.at)}</summary>
    ${changeList(shown)}${andMore(lastDrift.count - shown.length)}</details>`;
}

function targetCard(target: TargetStatus, status: StatusDocument, filter: Filter): Html {
  const { name, type, state, reason, after, revision, objects, lastRunAt, replica } = target;
  const origin = [
    type,
    after.length > 0 && ` · after ${listInWords(after, 3)}`,
    replica !== undefined && replica !== status.replica && ` · on ${replica}`,
  ];
  return html`<li class="card target" id="target-${name}">
    <header><h4><a href="${addressOf({ ...filter, target: name, page: 1 })}">${name}</a></h4>${badge(state)}</header>
    <p class="muted">${origin}</p>
    <dl>
      <div><dt>Revision</dt><dd>${revision ? revisionCode(revision) : 'none'}${revision && isBehind(target, status) && html` <span class="behind">behind</span>`}</dd></div>
      <div><dt>Objects</dt><dd>${objects.toLocaleString('en')}</dd></div>
      <div><dt>Checked</dt><dd>${lastRunAt ? moment(lastRunAt) : 'not yet'}</dd></div>
    </dl>
    ${environmentSteps(target.environments)}
    ${(state === 'waiting' || state === 'pending') && reason !== undefined && html`<p class="note wait">${reason}</p>`}
    ${driftDetails(target)}${warningList(target.warnings)}
  </li>`;
}

export function rolloutSection(status: StatusDocument, targets: TargetStatus[], filter: Filter): Html {
  const stageOf = stageFinder(status.targets);
  const byStage = [...groupBy(targets, ({ name }) => stageOf(name))].sort(([left], [right]) => left - right);
  const stages = byStage.map(([stage, members]) => {
    const converged = members.filter((target) => isHealthy(target, status));
    const shown = unique([...troubled(members), ...members]).slice(0, MOST_IN_STAGE);
    return html`<li class="stage ${converged.length === members.length ? 'good' : 'plain'}">
      <h3>Stage ${stage} <span class="muted">${converged.length} of ${members.length} converged</span></h3>
      <ul class="cards">${shown.map((target) => targetCard(target, status, filter))}</ul>
      ${andMore(members.length - shown.length)}</li>`;
  });
  const content = stages.length > 0 ? html`<ol class="stages">${stages}</ol>` : emptyNote('No target to show.');
  return section('rollout', 'Rollout', count(targets.length, 'target'), content);
}
