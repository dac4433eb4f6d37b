import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { consoleSteps } from '../../src/parameters/console.ts';
import { type ParameterPolicySpec, parameterPolicySpec } from '../../src/parameters/schema.ts';
import { check, compile, NORDIC_CLOCK, type Parameters } from './support.ts';

describe('the schema', () => {
  const fits = new Ajv().compile(parameterPolicySpec);

  it('takes ids as numbers or text', () => {
    expect(fits(NORDIC_CLOCK)).toBe(true);
  });

  it('refuses an unknown policy parameter and a missing default action', () => {
    expect(fits({ default: 'deny', parameters: { 'param-lang': {} } })).toBe(false);
    expect(fits({ parameters: {} })).toBe(false);
  });
});

describe('compiling', () => {
  it.each<[string, Parameters, RegExp]>([
    ['a reversed range', { 'location-id': { rules: [{ allow: [1, '9-3'] }] } }, /rules\.0\.allow\.1: .*Write 3-9/],
    ['an open range', { 'location-id': { rules: [{ deny: '5-' }] } }, /rules\.0\.deny: .*closed range/],
    ['a negative id', { 'location-id': { rules: [{ deny: -5 }] } }, /closed range/],
    ['a rule with both actions', { service: { rules: [{ allow: 'tides', deny: 'places' }] } }, /exactly one/],
    ['a rule with no action', { service: { rules: [{}] } }, /exactly one/],
    ['capitals', { 'location-urlid': { rules: [{ deny: 'UK/*' }] } }, /Write uk\/\*/],
    ['a list written as text', { 'location-urlid': { rules: [{ deny: 'uk/*,usa/*' }] } }, /in a list/],
    ['two default places', { 'location-id': { default: 1 }, 'location-urlid': { default: 'a/b' } }, /Keep one/],
    ['a default that is a range', { 'location-id': { default: '1-3' } }, /not the number/],
    ['a denied default', { 'location-id': { default: 5, rules: [{ deny: 5 }] } }, /denies its own default/],
    ['a default against the forced state', { 'param-tz': { default: true, value: false } }, /param-tz\.default/],
  ])('refuses %s', (_, parameters, error) => {
    expect(check({ default: 'allow', parameters }).errors).toEqual([expect.stringMatching(error)]);
  });

  it('reports every fault in the table of places', () => {
    const locations = { 1: 'a/b', 2: 'a/b', 3: 'A/c', x: 'a/d' };
    const paths = check({ default: 'allow', locations }).errors.map((error) => error.split(':')[0]);
    expect(paths).toEqual(['locations.2', 'locations.3', 'locations.x']);
  });

  it.each<[string, ParameterPolicySpec, RegExp]>([
    ['a default place', NORDIC_CLOCK, /which request parameter/],
    ['a policy that allows no service', { default: 'deny' }, /No known service/],
    ['a misspelt service', { default: 'allow', parameters: { service: { rules: [{ deny: 'tide' }] } } }, /"tides"/],
    [
      'a country without a wildcard',
      { default: 'allow', parameters: { 'location-urlid': { rules: [{ deny: 'norway' }] } } },
      /matches nothing/,
    ],
    [
      'a missing location parameter',
      {
        default: 'deny',
        parameters: { service: { rules: [{ allow: '*' }] }, 'location-id': { rules: [{ allow: 1 }] } },
      },
      /No place passes location-urlid/,
    ],
  ])('warns of %s', (_, spec, warning) => {
    expect(check(spec)).toMatchObject({ errors: [], warnings: [expect.stringMatching(warning)] });
  });
});

describe('console steps', () => {
  it('give the rules in their order', () => {
    expect(consoleSteps('nordic-clock', compile(NORDIC_CLOCK))).toEqual([
      '1. In the timeanddate.com control panel, create or open the policy "nordic-clock".',
      '2. Set its default action to deny.',
      '3. Add the parameter service with these rules, in this order:',
      '     allow timeservice, converttime',
      '4. Add the parameter location-id with the default value 187 and these rules, in this order:',
      '     allow 1-300',
      '     deny 166',
      '5. Add the parameter location-urlid with these rules, in this order:',
      '     allow norway/*, sweden/*',
      '6. Add the parameter param-geo: always disabled.',
      '7. Add the parameter param-tz: allow both states, enabled by default.',
      '8. Remove any other parameter from the policy.',
      '9. Save it, and check that your access key uses it. A change can take 5 minutes to apply.',
    ]);
  });
});
