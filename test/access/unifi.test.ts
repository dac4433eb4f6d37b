import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupBy } from '../../src/common/collections.ts';
import { propertyRuns } from '../support/sweep.ts';
import { openConsole, resetter } from '../unifi/support.ts';
import {
  build,
  DOORS,
  decide,
  decisionsOf,
  GROUPS,
  goesAgainst,
  holdersOf,
  manifestsOf,
  ruleManifests,
  sites,
  wallTimeOf,
} from './unifi-sites.ts';

const lineOf = (holder, door, policies) => `${holder.type} ${holder.name}, ${door}: ${[...new Set(policies)].sort()}`;

/** What `who` should list. */
function admitted(decisions, moment = undefined) {
  const open = decisions.filter(({ allowed, at }) => allowed && at === (moment ?? at));
  return [...groupBy(open, ({ holder, door }) => `${holder.name} ${door}`).values()]
    .map((own) =>
      lineOf(
        own[0].holder,
        own[0].door,
        own.flatMap(({ through }) => through),
      ),
    )
    .sort();
}

async function who(hq, ...flags) {
  const { code, output, json } = await hq.run('who', '--format', 'json', ...flags);
  expect(code, output).toBe(0);
  expect(json.grants.filter(({ unsure, hours }) => unsure || /perhaps|unknown/.test(hours))).toEqual([]);
  return json.grants
    .map(({ holder, resource, via }) =>
      lineOf(holder, resource.name, holder.type === 'visitor' ? [] : via.map(({ policy }) => policy)),
    )
    .sort();
}

/** The verdicts, by the simulator, for each holder that `isMeant` on one door. */
function verdictOf(before, after, door, isMeant) {
  const flipped = after.filter(
    (each, at) => each.door === door && isMeant(each.holder) && each.allowed !== before[at].allowed,
  );
  const [gains, loses] = [true, false].map((allowed) => flipped.some((each) => each.allowed === allowed));
  return gains && loses ? 'mixed' : gains ? 'widens' : loses ? 'narrows' : undefined;
}

function expectImpact(impact, site, before, after) {
  for (const door of DOORS) {
    const here = impact.filter(({ resource }) => resource.name === door);
    for (const group of GROUPS) {
      const told = here.find(({ holder }) => holder.type === 'group' && holder.name === group);
      expect(told?.access, `${group} at ${door}`).toBe(verdictOf(before, after, door, ({ name }) => name === group));
      const members = holdersOf(site).filter(({ type, within }) => type === 'user' && within.includes(group));
      if (told) expect(told.people).toBe(members.length);
    }
    // People are never named. What happens to one is told of a group of theirs, or counted under a policy.
    const counted = here.filter(({ holder }) => holder.type === 'policy');
    const ofPeople = verdictOf(before, after, door, ({ type }) => type !== 'group');
    for (const { access } of counted) expect([access, 'mixed']).toContain(ofPeople);
    for (const { name, within } of holdersOf(site).filter(({ type }) => type !== 'group')) {
      const verdict = verdictOf(before, after, door, (holder) => holder.name === name);
      const told = [...counted, ...here.filter(({ holder }) => within.includes(holder.name))].map(
        ({ access }) => access,
      );
      for (const part of verdict === 'mixed' ? ['widens', 'narrows'] : verdict ? [verdict] : [])
        expect(told.join(), `${name} at ${door}`).toMatch(new RegExp(`${part}|mixed`));
    }
  }
}

/** Whether somebody of that description really goes against the rule at that time. */
function isReal(hq, site, fits, at) {
  const { door } = site.rule;
  return holdersOf(site).some(
    (holder) => fits(holder) && goesAgainst(site.rule, { holder, door, at, ...decide(hq.unifi, holder, door, at) }),
  );
}

async function expectLiveTest(hq, site, decisions) {
  const { code, json } = await hq.run('test', '--live', '--format', 'json');
  const isBroken = decisions.some((decision) => goesAgainst(site.rule, decision));
  const [{ status, counterexample }] = json.rules;
  expect([code, status]).toEqual(isBroken ? [1, 'broken'] : [0, 'holds']);
  if (!isBroken) return;
  const { holder, at, via } = counterexample;
  const isTold = ({ type, name, within }) =>
    holder.name ? name === holder.name || within.includes(holder.name) : type === holder.type;
  const hasVia = (each) =>
    site.rule.mode === 'always' ||
    each.type === 'visitor' ||
    decide(hq.unifi, each, site.rule.door, wallTimeOf(at)).through.join() === via.toSorted().join();
  expect(
    isReal(hq, site, (each) => isTold(each) && hasVia(each), wallTimeOf(at)),
    JSON.stringify(json.rules),
  ).toBe(true);
}

function isRealHold(hq, site, hold) {
  const [, subject, time] = /\): (.+?) may (?:not )?badge into .+? on \w+ (\d+ \w+ \d+ [\d:]+)/.exec(hold);
  const fits = ({ type, name, within }) =>
    subject.startsWith('a ')
      ? type !== 'group' && (!subject.includes(' in ') || within.includes(subject.at(-1)))
      : name === subject;
  return isReal(hq, site, fits, new Date(`${time} UTC`).toISOString().slice(0, 19));
}

test("who, impact and rules agree with the simulator's own decisions, before and after an apply", async () => {
  const hq = await openConsole({ settings: { readHolders: true } });
  const reset = resetter(hq);
  const seen = new Set();

  const property = fc.asyncProperty(sites, async (site) => {
    reset();
    await build(hq, site);
    const before = decisionsOf(hq.unifi, site);
    const isNewBreak = (decision, at) => goesAgainst(site.rule, decision) && !goesAgainst(site.rule, before[at]);
    const edited = manifestsOf({ ...site.before, ...site.edits });

    hq.declare(edited, ruleManifests(site.rule));
    expect(await who(hq)).toEqual(admitted(before));
    expect(await who(hq, '--at', site.at)).toEqual(admitted(before, site.at));
    await expectLiveTest(hq, site, before);
    const [plan, planned] = [await hq.plan(), await who(hq, '--planned')];
    const holds = plan.json.changes.filter(({ breaksRule }) => breaksRule).map(({ hold }) => hold);
    const applied = await hq.apply();
    expect(applied.code, applied.output).toBe(holds.length > 0 ? 3 : 0);
    const guarded = decisionsOf(hq.unifi, site);
    expect(planned).toEqual(admitted(guarded));
    expect(guarded.filter(isNewBreak)).toEqual([]);
    await expectLiveTest(hq, site, guarded);

    if (holds.length > 0) expect([plan.code, (await hq.attempt(edited)).code]).toEqual([3, 0]);
    const after = holds.length > 0 ? decisionsOf(hq.unifi, site) : guarded;
    expect(holds.length > 0).toBe(after.some(isNewBreak));
    // A later hold may speak of the state that the earlier ones leave.
    if (holds.length > 0)
      expect(
        holds.some((hold) => isRealHold(hq, site, hold)),
        holds.join('\n'),
      ).toBe(true);
    expectImpact(plan.json.impact, site, before, after);
    expect(await who(hq, '--at', site.at)).toEqual(admitted(after, site.at));

    seen.add(holds.length > 0 ? 'held' : 'applied');
    for (const { access } of plan.json.impact) seen.add(access);
  });
  await fc.assert(property, { ...propertyRuns(60, { sample: 8 }), endOnFailure: true });
  expect([...seen]).toEqual(expect.arrayContaining(['held', 'applied', 'widens', 'narrows']));
});
