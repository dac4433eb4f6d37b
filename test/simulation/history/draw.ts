// A history is `{ seed, setup, steps }`: plain data, of which any step and most settings can be left out.
import { APIS, DOORS, ENVIRONMENTS, VENDOR_OF } from '../estate.ts';
import { openDice } from './dice.ts';
import { editDrawers } from './draw-edits.ts';
import { edited, firstRevision, mayFollow } from './edits.ts';

const LAYOUTS = [
  ['hq'],
  ['hq'],
  ['hq'],
  ['tyk'],
  ['edge'],
  ['gateway'],
  ['gateway'],
  ['hq', 'annex'],
  ['tyk', 'portal'],
  ['tyk', 'edge'],
  ['tyk', 'hq'],
  ['gateway', 'hq'],
  ['tyk', 'gateway'],
];
const GUARDS = [
  { maxDeletes: 1, maxDeletePercent: 100 },
  { maxDeletes: 10, maxDeletePercent: 45 },
  { maxDeletes: 10, maxDeletePercent: 100 },
];

function drawSetup({ pick, weighted, maybe, between, chance }, layout, objects) {
  const runner = weighted({ daemon: 4, replicas: 2, apply: 3, jobs: 3 });
  const withLedger = (share) => (runner === 'jobs' ? 0 : share);
  const gatesOf = (target, place) => ({
    ...maybe(place > 0 ? 0.5 : 0, 'after', layout[place - 1]),
    ...maybe(withLedger(place < layout.length - 1 ? 0.4 : 0), 'soaks'),
    ...maybe(withLedger(target === 'gateway' ? 0.3 : 0), 'soaksStaging'),
    ...maybe(withLedger(0.4), 'reverts'),
    ...maybe(0.3, 'hasWindow'),
    ...maybe(0.3, 'isProbed'),
  });
  return {
    runner,
    ...maybe(runner === 'daemon' ? 0.5 : 0, 'polls'),
    targets: Object.fromEntries(layout.map((target, place) => [target, gatesOf(target, place)])),
    safety: pick(GUARDS),
    opensAt: between(4, 9),
    environments: layout.includes('gateway') && chance(0.25) ? ['staging'] : ENVIRONMENTS,
    objects,
  };
}

function drawSteps(dice, setup, drawers) {
  const { pick, weighted, maybe, between, chance } = dice;
  const targets = Object.keys(setup.targets);
  const [hasLedger, isDaemon] = [setup.runner !== 'jobs', ['daemon', 'replicas'].includes(setup.runner)];
  const revisions = [firstRevision(setup)];
  const anyVendor = () => VENDOR_OF[pick(targets)];
  const anyObject = () => pick(revisions.at(-1).objects).id;

  const consent = (share) =>
    chance(share) ? { [weighted({ urgent: 3, skipGates: 1 })]: true } : maybe(share / 2, 'allowDeletes', between(1, 4));
  const apply = () => ({ type: 'apply', ...consent(0.25), ...maybe(hasLedger ? 0.1 : 0, 'twice') });
  /** Lets the controller work, mostly to the end. */
  const work = () => {
    if (!isDaemon) return [apply()];
    return [
      { rest: { type: 'wait', seconds: 60 }, hurry: { type: 'wait', seconds: between(1, 150) / 1000 }, apply: apply() }[
        weighted({ rest: 8, hurry: 1, apply: 1 })
      ],
    ];
  };

  function commit(edits, trailers = consent(0.25)) {
    const revision = edited(revisions.at(-1), edits);
    if (!mayFollow(revisions, revision, setup.targets)) return [];
    revisions.push(revision);
    return [{ type: 'commit', edits, ...trailers, ...maybe(0.2, 'merged') }];
  }

  function goBack(type) {
    const commits = between(1, 2);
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
    ...change(),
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
        { type: 'wait', seconds: 60 },
        ...(chance(0.5) ? unseen('widen', {}) : []),
        ...unseen('narrow', byFlag ? {} : { urgent: true }),
        ...(chance(0.3) ? unseen('narrow', {}) : []),
        ...(byFlag ? [{ type: 'apply', urgent: true }] : work()),
        ...EPISODES[pick(['wait', 'refuse', 'change'])](),
      ];
    },
    manyDeletes: () => [...change('replace'), ...change(pick(['add', 'replace']))],
    gitRevert: () => goBack('gitRevert'),
    forcePush: () => goBack('forcePush'),
    allowDeletes: () => [{ type: 'commit', edits: [], allowDeletes: between(1, 4) }, ...work()],
    wait: () => [{ type: 'wait', seconds: 210 }, ...(isDaemon ? [] : work())],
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
      ...change(),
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
    ...{ change: 12, gitRevert: 2, forcePush: hasLedger * 2, allowDeletes: 1, wait: 2 },
    ...{ refuse: 6, loseWrite: 2, outage: 3, kill: 4, loseLedger: hasLedger, drift: 3, renameResource: 2 },
    blankList: hasLedger && targets.includes('hq'),
    sourceOutage: setup.runner === 'replicas' || Boolean(setup.polls),
    failProbe: Object.values(setup.targets).some(({ isProbed }) => isProbed) * 3,
    ledgerOutage: (setup.runner === 'replicas') * 2,
    manyDeletes: 3,
    urgent: 4,
    pause: hasLedger * 3,
  };
  return Array.from({ length: between(2, 3) }, () => EPISODES[weighted(weights)]()).flat();
}

export function drawHistory(seed) {
  const dice = openDice(seed);
  const layout = dice.pick(LAYOUTS);
  const drawers = editDrawers(dice, layout);
  const setup = drawSetup(dice, layout, drawers.firstObjects());
  return { seed, setup, steps: drawSteps(dice, setup, drawers) };
}
