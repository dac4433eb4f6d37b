// What happens after the first rollout. It is drawn in episodes, so that a fault has a change to get in the way of.
import { APIS, DOORS, VENDOR_OF } from '../estate.ts';
import { edited, firstRevision, mayFollow } from './edits.ts';

/** Long enough for a daemon to fetch a commit and apply it, and for its next look for drift. */
const REST = { type: 'wait', seconds: 25 };
const LONG_REST = { type: 'wait', seconds: 210 };
const UNTIL_WINDOW_CLOSES = { type: 'wait', seconds: 60 };

/** The edits that a fault is most likely to spoil. */
const TRICKY = ['narrow', 'shuffle', 'rewrite', 'reuseName', 'rename', 'keepAndRemove', 'replace'];

export function drawSteps(dice, setup, drawers) {
  const { pick, weighted, maybe, between, chance } = dice;
  const targets = Object.keys(setup.targets);
  const [hasLedger, isDaemon] = [setup.runner !== 'jobs', ['daemon', 'replicas'].includes(setup.runner)];
  const revisions = [firstRevision(setup)];
  const reverting = targets.filter((target) => setup.targets[target].reverts);
  const anyVendor = () => VENDOR_OF[pick(targets)];
  const anyObject = () => pick(revisions.at(-1).objects).id;

  const consent = (share) =>
    chance(share) ? { [weighted({ urgent: 3, skipGates: 1 })]: true } : maybe(share / 2, 'allowDeletes', between(1, 4));
  const apply = () => ({ type: 'apply', ...consent(0.25), ...maybe(hasLedger ? 0.1 : 0, 'twice') });
  /** Lets the controller work, mostly to the end. */
  const work = () => {
    if (!isDaemon || chance(0.1)) return [apply()];
    return [chance(0.85) ? REST : { type: 'wait', seconds: between(1, 150) / 1000 }];
  };

  function commit(edits, trailers = consent(0.25)) {
    const revision = edited(revisions.at(-1), edits);
    if (!mayFollow(revisions, revision, setup.targets)) return [];
    revisions.push(revision);
    return [{ type: 'commit', edits, ...trailers, ...maybe(0.2, 'merged') }];
  }

  function goBack(type) {
    const commits = chance(0.7) ? 1 : 2;
    const revision = revisions.at(-1 - commits);
    if (!revision || !mayFollow(revisions, revision, setup.targets)) return [];
    revisions.push(revision);
    return [{ type, commits }, ...work()];
  }

  const change = (favoured = undefined) =>
    drawers.commits(revisions.at(-1), favoured).flatMap((edits, place, all) => {
      const isSeen = chance(place < all.length - 1 ? 0.4 : 0.85);
      return [...commit(edits), ...(isSeen ? work() : [])];
    });
  const during = (trouble) => [
    trouble,
    ...change(pick(TRICKY)),
    ...(chance(0.4) ? change() : []),
    ...(chance(0.7) ? [{ type: 'mend' }] : []),
  ];

  const EPISODES = {
    change,
    /** A revocation that cannot wait, perhaps between other changes, and then a chance to undo it. */
    urgent() {
      const unseen = (favoured, trailers) =>
        drawers.commits(revisions.at(-1), favoured).flatMap((edits) => commit(edits, trailers));
      const byFlag = chance(0.3);
      return [
        UNTIL_WINDOW_CLOSES,
        ...(chance(0.5) ? unseen('widen', {}) : []),
        ...unseen('narrow', byFlag ? {} : { urgent: true }),
        ...(chance(0.3) ? unseen('narrow', {}) : []),
        ...(byFlag ? [{ type: 'apply', urgent: true }] : work()),
        ...EPISODES[pick(['wait', 'refuse', 'change'])](),
      ];
    },
    failedRelease() {
      const target = pick(reverting);
      const fault = setup.targets[target].isProbed
        ? { type: 'failProbe', target }
        : { type: 'refuse', vendor: VENDOR_OF[target], nth: between(1, 2) };
      return [...(chance(0.5) ? change() : []), ...during(fault)];
    },
    move: () => [
      ...(chance(0.5) ? [UNTIL_WINDOW_CLOSES] : []),
      ...change('move'),
      ...EPISODES[pick(['wait', 'change'])](),
    ],
    manyDeletes: () => [...change('replace'), ...change(pick(['add', 'replace']))],
    gitRevert: () => [...change(), ...goBack('gitRevert')],
    forcePush: () => [...change(), ...goBack('forcePush')],
    allowDeletes: () => [{ type: 'commit', edits: [], allowDeletes: between(1, 4) }, ...work()],
    wait: () => [LONG_REST, ...(isDaemon ? [] : work())],
    refuse: () => during({ type: 'refuse', vendor: anyVendor(), nth: between(1, 3), ...maybe(0.6, 'lasts') }),
    loseWrite: () => [
      { type: 'loseWrite', vendor: anyVendor(), nth: between(1, 3), phase: pick(['before', 'after']) },
      ...change(),
    ],
    blankList: () => [{ type: 'blankList' }, ...change()],
    outage: () => during({ type: 'outage', vendor: anyVendor() }),
    ledgerOutage: () => during({ type: 'ledgerOutage' }),
    sourceOutage: () => during({ type: 'sourceOutage' }),
    failProbe: () => during({ type: 'failProbe', target: pick(targets) }),
    kill: () => [
      { type: 'kill', at: pick(['write', 'write', 'commit']), nth: between(1, 3), phase: pick(['before', 'after']) },
      ...change(pick(TRICKY)),
    ],
    loseLedger: () => [{ type: 'loseLedger' }, ...change()],
    drift: () => [
      { type: 'drift', id: anyObject(), how: pick(['widen', 'narrow', 'delete']), ...maybe(0.25, 'inDraft') },
      ...change(),
    ],
    renameResource() {
      const vendor = anyVendor();
      const name = pick(vendor === 'unifi' ? DOORS : APIS);
      return [
        { type: 'renameResource', vendor, name, ...maybe(hasLedger ? 0.5 : 0, 'isReplaced') },
        ...change('narrow'),
      ];
    },
    pause() {
      const { id, target } = pick(revisions.at(-1).objects);
      const fix = chance(0.5) ? [{ type: 'drift', id, how: 'narrow' }] : [];
      const pause = { type: 'pause', target, ...maybe(0.5, 'id', id), minutes: pick([3, 120]) };
      return [pause, ...fix, ...change(), ...(chance(0.5) ? [{ type: 'resume' }, ...work()] : [])];
    },
  };
  const weights = {
    ...{ change: 8, gitRevert: 3, forcePush: hasLedger * 4, allowDeletes: 1, wait: 2 },
    ...{ refuse: 6, loseWrite: 2, outage: 3, kill: 4, loseLedger: hasLedger * 2, drift: 3, renameResource: 2 },
    blankList: (hasLedger && targets.includes('hq')) * 2,
    sourceOutage: (setup.runner === 'replicas' || Boolean(setup.polls)) * 3,
    failProbe: Object.values(setup.targets).some(({ isProbed }) => isProbed) * 3,
    ledgerOutage: (setup.runner === 'replicas') * 2,
    failedRelease: (reverting.length > 0) * 10,
    move: ['annex', 'portal', 'edge'].includes(targets[1]) * 10,
    manyDeletes: 3,
    urgent: 4,
    pause: hasLedger * 3,
  };
  const episodes = Array.from({ length: pick([1, 2, 2]) }, () => EPISODES[weighted(weights)]());
  return [...episodes.flat(), ...(chance(0.6) ? [{ type: 'finish' }] : [])];
}
