import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { combineAccess, mayWiden } from '../../src/common/access.ts';
import { compareParameterPolicies } from '../../src/parameters/compare.ts';
import { decideRequest } from '../../src/parameters/decide.ts';
import type { ParameterPolicySpec } from '../../src/parameters/schema.ts';
import { propertyRuns, sized } from '../support/sweep.ts';
import { check, compile, NORDIC_CLOCK, nordicWith, type Parameters } from './support.ts';

function sentences(before: ParameterPolicySpec | undefined, after: ParameterPolicySpec | undefined): string[] {
  const effects = compareParameterPolicies(before && compile(before), after && compile(after));
  return effects.map(({ access, text }) => `${access}: ${text}`);
}

describe('the sentences', () => {
  it.each<[Parameters, string[]]>([
    [{}, []],
    [{ service: { rules: [{ allow: 'converttime' }, { allow: 'timeservice' }] } }, []],
    [
      { service: { rules: [{ allow: ['timeservice', 'tides'] }] } },
      ['widens: callers may now use tides', 'narrows: callers may no longer use converttime'],
    ],
    [{ 'param-geo': { default: false } }, ['widens: callers may now set geo=1 on timeservice']],
    [{ 'param-tz': { default: false } }, ['none: tz now defaults to 0 on converttime and timeservice']],
    [
      { 'location-urlid': { rules: [{ allow: ['norway/*', 'sweden/*', 'uk/london'] }] } },
      ['widens: callers may now ask for uk/london (136)'],
    ],
    [
      { 'location-id': { default: 187, rules: [{ deny: 166 }, { allow: '1-300' }] } },
      ['unknown: the rules may now admit places by the number 166; `locations` has no pair to tell by'],
    ],
    [
      { 'location-urlid': { rules: [{ allow: 'norway/*' }] } },
      [
        'narrows: callers may no longer ask for sweden/stockholm (239)',
        'narrows: the rules now shut out places that match sweden/*',
      ],
    ],
  ])('for the change %j', (parameters, expected) => {
    expect(sentences(NORDIC_CLOCK, nordicWith(parameters))).toEqual(expected);
  });

  it('count a new policy as a gain and a removed one as a loss, since the route fails closed', () => {
    expect(sentences(undefined, NORDIC_CLOCK)).toEqual(['widens: callers may now use converttime and timeservice']);
    expect(sentences(NORDIC_CLOCK, undefined)).toEqual([
      'narrows: callers may no longer use converttime and timeservice',
    ]);
  });

  it('count a new pair in the table as a gain', () => {
    const after = { ...NORDIC_CLOCK, locations: { ...NORDIC_CLOCK.locations, 287: 'norway/bergen' } };
    expect(sentences(NORDIC_CLOCK, after)).toEqual(['widens: callers may now ask for norway/bergen (287)']);
  });

  it('give up with unknown on patterns that have too many states', () => {
    const denying = (deny: string): ParameterPolicySpec => ({
      default: 'allow',
      parameters: { 'location-urlid': { rules: [{ deny }] } },
    });
    expect(sentences(denying(`*a${'?'.repeat(30)}`), denying(`*b${'?'.repeat(30)}`))).toEqual([
      'unknown: the location-urlid patterns are too intricate to compare',
    ]);
  });
});

describe('against brute force', () => {
  const maybe = <Value>(value: fc.Arbitrary<Value>) => fc.option(value, { nil: undefined, freq: 2 });
  const rulesOf = (values: string) => {
    const list = fc.array(fc.constantFrom(...values.split(' ')), { minLength: 1, maxLength: 2 });
    return fc.array(fc.oneof(fc.record({ allow: list }), fc.record({ deny: list })), { maxLength: 3 });
  };
  const toggle = maybe(fc.oneof(fc.record({ default: maybe(fc.boolean()) }), fc.record({ value: fc.boolean() })));
  const parts = fc.record({
    action: fc.constantFrom('allow' as const, 'deny' as const),
    locations: fc.constantFrom<Record<string, string>>(
      {},
      { 1: 'a/a' },
      { 1: 'a/b', 2: 'b/a' },
      { 3: 'a/a', 1440: 'b/b' },
    ),
    service: fc.record({ rules: rulesOf('* * t* *time* timeservice places dialcode x? xy') }),
    'location-id': fc.record({
      default: maybe(fc.integer({ min: 1, max: 3 })),
      rules: rulesOf('* * 1 2 1-3 2-5 4-2000'),
    }),
    'location-urlid': fc.record({ rules: rulesOf('* * a/* */a ?/? a/b b/?* *b* /utc') }),
    'param-geo': toggle,
    'param-tz': toggle,
  });
  const places = '1 2 3 4 6 1440 5000 a/a a/b a/c a/bb b/a b/b c/a c/c cc/c /utc a-OSL'.split(' ');
  const queries = ['', 'query=x', ...['geo', 'tz', 'sun'].flatMap((name) => [`${name}=0`, `${name}=1`])];
  const requests = [
    ...['tides', 'dstlist', 'xy', 'xz', 'tx', 'other'].map((service) => `/${service}`),
    ...['timeservice?placeid', 'places?placeid', 'converttime?fromid', 'dialcode?toid'].flatMap((start) => [
      ...places.map((place) => `/${start}=${place}`),
      ...queries.flatMap((query) => [`/${start.split('?')[0]}?${query}`, `/${start}=1&${query}`]),
    ]),
  ];

  it('never calls a gain narrows or none, nor a loss widens or none', () => {
    const seen = new Set<string>();
    const property = fc.property(parts, parts, fc.array(fc.nat(6), { maxLength: 2 }), (first, other, picks) => {
      // Small edits, because between unrelated policies nearly every change is mixed.
      const edits = Object.fromEntries(Object.entries(other).filter((_, at) => picks.includes(at)));
      const [before, after] = [first, { ...first, ...edits }].map(({ action, locations, ...parameters }) =>
        check({ default: action, locations, parameters }),
      );
      if (!before || !after || before.errors.length + after.errors.length > 0) return;
      const access = combineAccess(
        compareParameterPolicies(before.policy, after.policy).map((effect) => effect.access),
      );
      seen.add(access);
      for (const uri of requests) {
        const [was, is] = [before, after].map(({ policy }) => decideRequest(policy, uri).decision === 'allow');
        if (is && !was) expect(mayWiden(access), uri).toBe(true);
        if (was && !is) expect(['narrows', 'mixed', 'unknown'], uri).toContain(access);
      }
    });
    fc.assert(property, propertyRuns(1500, { seed: 3 }));
    expect(seen.size).toBe(sized({ sample: 4, sweep: 5 }));
  });
});
