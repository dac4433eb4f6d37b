// The steps in which a person or a CI job runs a command, or waits for the daemon.
import { nameOfTarget } from '../history/edits.ts';
import { find } from '../model/access.ts';
import { isSameRevision } from '../model/heads.ts';
import { inWords } from '../story.ts';
import { INTERVAL_S, POLLS_S } from './processes.ts';

/** For a reconcile that has to try its requests again. */
const SLACK_MS = 15_000;
const LONGEST_BACKOFF_MS = 300_000;

const optionsOf = ({ urgent, skipGates, allowDeletes, redeploy }) =>
  [
    urgent && '--urgent',
    skipGates && '--skip-gates',
    allowDeletes && `--allow-deletes=${allowDeletes}`,
    redeploy && '--redeploy',
  ].filter(Boolean);

function problemsIn({ code, stdout, stderr }) {
  if (!stdout.startsWith('{')) return code === 'SIGKILL' ? [] : [stderr.trim()];
  const { changes, errors } = JSON.parse(stdout);
  const undone = changes.filter(({ result }) => result !== 'done');
  return [
    ...errors.map(({ message }) => message),
    ...undone.map(
      ({ target, action, name, result, message, hold }) =>
        `${target}: ${action} ${name} is ${result}: ${message ?? hold}`,
    ),
  ];
}

export function commandSteps({ world, situation, referee, story, processes }) {
  const { heads, targets, pauses, hasLedger, now } = situation;
  /** What the CI jobs keep in `refs/gatehouse/applied`. */
  let applied;

  async function apply({ type: _, ...flags }) {
    const [head, since] = [heads.newestValid(), now()];
    const base = hasLedger ? [] : ['--base', (applied ?? heads.all[0]).sha];
    story.step(
      `apply ${head.label}${hasLedger ? '' : ` --base ${(applied ?? heads.all[0]).label}`} ${inWords(flags)}`.trim(),
    );
    head.flags.push(flags);
    head.running = flags;
    const outcomes = await processes.run(
      head,
      ['apply', '--yes', '--format', 'json', ...base, ...optionsOf(flags)],
      flags,
    );
    head.running = undefined;
    for (const outcome of outcomes) story.note(`exit ${outcome.code}`, problemsIn(outcome));
    const problems = outcomes.flatMap(problemsIn);
    if (outcomes.some(({ code }) => code === 0)) {
      applied = head;
      referee.succeeded(head);
    }
    // A daemon that is busy with a target may keep its lock for longer than `apply` waits.
    const isLockedOut = processes.views().length > 0 && problems.some((text) => text.includes('holds the lock'));
    // Among replicas, a checkout cannot tell a force push from its own lag.
    const isBehind =
      heads.all.some(({ isForced }) => isForced) && problems.some((text) => text.includes('newer revision'));
    if (!isLockedOut && !isBehind)
      referee.hadItsChance({ since, flags, isStopped: problems.some((text) => /deletes? (is|are) held/.test(text)) });
    return problems;
  }

  /** Checks what the daemons show, and have done, once they must have seen the newest head. */
  async function lookAtDaemons() {
    const { pushedAt, isNew } = heads.newest();
    // A daemon that missed the commits in between sees nothing new in a revision that is back, and waits its interval.
    const isBack = !isNew && heads.all.some((head) => head.flags.length > 0 && !isSameRevision(head, heads.newest()));
    const delayS = isBack ? INTERVAL_S : POLLS_S.at(-1);
    const seenAt = Math.max(pushedAt, situation.sourceBackAt ?? 0) + delayS * 1000 + SLACK_MS;
    if (!world.repository.isReachable || now() < seenAt) return;
    for (const view of processes.views()) {
      const lookedAt = now() - INTERVAL_S * 1000 - SLACK_MS;
      for (const status of await world.clock.finish(view.statuses())) referee.shown(status, lookedAt);
    }
    // A new revision ends the backoff after a failure.
    const since = Math.max(isNew ? pushedAt : 0, now() - LONGEST_BACKOFF_MS - SLACK_MS);
    if (processes.views().length > 0) referee.hadItsChance({ since, flags: {} });
  }

  async function control(command, pause, ...options) {
    const head = heads.newestValid();
    const manifest = pause.id && find(head.revision, pause.id);
    const args = [
      command,
      '--target',
      nameOfTarget(head.revision, pause.target.name),
      ...(pause.id ? [`${pause.kind}/${manifest?.name ?? pause.name}`] : []),
      ...options,
    ];
    story.step(args.join(' '));
    const [{ code, stderr }] = await processes.run(head, args);
    if (code !== 0) story.note(`exit ${code}`, [stderr.trim()]);
    return code === 0;
  }

  return {
    apply,
    async wait({ seconds }) {
      await world.clock.elapse(seconds * 1000);
      await lookAtDaemons();
    },
    async pause({ target: name, id, minutes }) {
      const target = targets.find((each) => each.name === name);
      const manifest = id && find(heads.newestValid().revision, id);
      if (!target || (id && manifest?.target !== name)) return;
      // A second pause may take the place of the first.
      for (const earlier of pauses) if (earlier.target === target && earlier.id === id) earlier.isSure = false;
      const pause = { target, id, kind: manifest?.kind, name: manifest?.name, until: now() + minutes * 60_000 };
      pauses.push(pause);
      const isDone = await control('pause', pause, '--for', `${minutes}m`, '--reason', 'An emergency');
      // Until a target has a manifest's new name, nothing tells which object that means.
      pause.isSure =
        isDone &&
        (!id || target.vendor.census.withId(id).some((object) => object.name === manifest.name && !object.isForgotten));
    },
    async resume() {
      for (const pause of pauses) pause.isSure = false;
      for (const pause of pauses.filter(({ until }) => until > now()))
        if (await control('resume', pause)) pause.until = now();
    },
  };
}
