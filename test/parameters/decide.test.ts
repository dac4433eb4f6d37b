import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decideRequest } from '../../src/parameters/decide.ts';
import { answerDecision } from '../../src/parameters/route.ts';
import { matchesWildcard } from '../../src/parameters/rules.ts';
import { propertyRuns } from '../support/sweep.ts';
import { compile, NORDIC_CLOCK, nordicWith } from './support.ts';

const nordic = compile(NORDIC_CLOCK);
const open = compile({ default: 'allow' });

describe('places', () => {
  it.each([
    ['/timeservice?placeid=187', 'allow'],
    ['/timeservice?placeid=Norway%2FOslo,239', 'allow'],
    ['/timeservice?placeid=136', 'deny'],
    ['/timeservice?placeid=166', 'deny'],
    ['/timeservice?placeid=301', 'deny'],
    ['/timeservice?placeid=187,136', 'deny'],
    ['/timeservice?placeid=187%2C136', 'deny'],
    ['/timeservice?placeid=187&placeid=136', 'deny'],
    ['/timeservice?lang=en;placeid=136', 'deny'],
    ['/timeservice?place%69d=136', 'deny'],
    ['/timeservice?placeid=200,136', 'deny'],
    ['/converttime?fromid=136&toid=187', 'deny'],
    ['/converttime?fromid=187&toid=/utc', 'deny'],
    ['/timeservice?placeid=200', 'unknown'],
    ['/timeservice?placeid=norway/bergen', 'unknown'],
    ['/timeservice?placeid=+59.743+10.204', 'unknown'],
    ['/timeservice?placeid=a-ENZV', 'unknown'],
    ['/timeservice?query=norway/oslo', 'unknown'],
    ['/timeservice?placeid=187&query=london', 'unknown'],
  ])('%s is %s', (uri, decision) => {
    expect(decideRequest(nordic, uri).decision).toBe(decision);
  });

  it('points at the last rule that matches, or at the default action', () => {
    expect(decideRequest(nordic, '/timeservice?placeid=166').path).toEqual(['parameters', 'location-id', 'rules', 1]);
    expect(decideRequest(nordic, '/timeservice?placeid=136')).toEqual({
      decision: 'deny',
      reason: 'Place 136 (uk/london) is denied by the default action: no location-urlid rule matches.',
      path: ['default'],
    });
  });

  it('needs no pair when the other form allows everything', () => {
    const byId = compile(nordicWith({ 'location-urlid': { rules: [{ allow: '*' }] } }));
    const byUrlid = compile(nordicWith({ 'location-id': { rules: [{ allow: '*' }] } }));
    expect(decideRequest(byId, '/timeservice?placeid=300').decision).toBe('allow');
    expect(decideRequest(byUrlid, '/timeservice?placeid=norway/bergen').decision).toBe('allow');
    expect(decideRequest(byUrlid, '/timeservice?placeid=norway/../uk/london').decision).toBe('unknown');
  });

  it('denies every place when one form is left out under default deny', () => {
    const policy = compile(nordicWith({ 'location-id': { rules: [{ allow: '*' }] }, 'location-urlid': undefined }));
    for (const place of ['187', '5', 'a-OSL']) {
      expect(decideRequest(policy, `/timeservice?placeid=${place}`).decision).toBe('deny');
    }
  });

  it.each(['0166', '+166', '166.0', '166%20', '4294967462'])('does not let %s past a rule against 166', (place) => {
    const policy = compile({ default: 'allow', parameters: { 'location-id': { rules: [{ deny: 166 }] } } });
    expect(decideRequest(policy, `/timeservice?placeid=${place}`).decision).toBe('unknown');
  });

  it('allows a listing, and says that it is not filtered here', () => {
    const policy = compile(nordicWith({ service: { rules: [{ allow: '*' }] } }));
    expect(decideRequest(policy, '/places')).toMatchObject({
      query: 'geo=0',
      reason: expect.stringMatching(/limited/),
    });
  });
});

describe('services and booleans', () => {
  it.each([
    ['/holidays?country=no', /Service holidays is denied/],
    ['/timeservice?geo=1', /param-geo forces geo=0/],
    ['/timeservice?sun=1', /default action.*forces sun=0/],
  ])('denies %s', (uri, reason) => {
    expect(decideRequest(nordic, uri)).toMatchObject({ decision: 'deny', reason: expect.stringMatching(reason) });
  });

  it.each([
    '/timeservice?tz=true',
    '/timeservice?tz=1&tz=1',
    '/timeservice?tz',
    '/timeservice?placeid=',
    '/timeservice?placeid=187,',
    '/timeservice?placeid=%zz',
    '/timeservice?PlaceID=136',
    '/timeservice?placeid[]=136',
    '/timeservice?service=holidays',
    '/timeservice?a=1#&geo=0',
    '/timeservice?a=1\r\nb: 2',
    '/timeservice/../holidays',
    '//holidays',
    '/%68olidays',
    '',
    `/timeservice?a=${'x'.repeat(9000)}`,
  ])('refuses the invalid request %# under any policy', (uri) => {
    expect(decideRequest(open, uri)).toEqual({ decision: 'deny', reason: expect.stringMatching(/invalid/) });
  });
});

describe('the query to send on', () => {
  it.each([
    ['/timeservice', 'placeid=187&geo=0&sun=0&time=0&timechanges=0&tz=1'],
    ['/timeservice?tz=0;sun=0&placeid=Norway%2fOslo', 'tz=0&sun=0&placeid=norway/oslo&geo=0&time=0&timechanges=0'],
    ['https://api.xmltime.com/converttime?toid=239&timechanges=1', 'toid=239&timechanges=1&fromid=187&tz=1'],
    ['/converttime?signature=a%2Bb+c%3d&x=å', 'signature=a%2Bb+c%3d&x=%C3%A5&fromid=187&tz=1'],
  ])('for %s has the defaults filled in', (uri, query) => {
    expect(decideRequest(nordic, uri).query).toBe(query);
  });

  it('leaves omitted booleans to the service under default allow, and escapes the sign of a coordinate', () => {
    expect(decideRequest(open, '/timeservice?placeid=+59.7+10.2').query).toBe('placeid=%2B59.7%2B10.2');
  });

  it('is printable, and is itself allowed unchanged', () => {
    const piece = fc.oneof(
      {
        weight: 9,
        arbitrary: fc.constantFrom(...'placeid= tz= x= 187 1 norway/oslo , & ; %26 %3B % + = ?'.split(' ')),
      },
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    const property = fc.property(fc.constantFrom(nordic, open), fc.array(piece), (policy, pieces) => {
      const { query } = decideRequest(policy, `/timeservice?${pieces.join('')}`);
      if (query === undefined) return;
      expect(query).toMatch(/^[!-~]*$/);
      expect(decideRequest(policy, `/timeservice?${query}`).query).toBe(query);
    });
    fc.assert(property, propertyRuns(3000, { seed: 1 }));
  });
});

describe('wildcards', () => {
  it('match as the equivalent regular expression does', () => {
    const textOf = (characters: string) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 6 });
    const property = fc.property(textOf('a./**?'), textOf('ab./'), (pattern, text) => {
      const source = pattern.replaceAll('.', '\\.').replaceAll('?', '.').replaceAll('*', '.*');
      expect(matchesWildcard(pattern, text)).toBe(new RegExp(`^${source}$`).test(text));
    });
    fc.assert(property, propertyRuns(3000, { seed: 2 }));
  });

  it('do not blow up on many stars', () => {
    expect(matchesWildcard(`${'*a'.repeat(100)}b`, 'a'.repeat(5000))).toBe(false);
  });
});

describe('the decision route', () => {
  const uri = '/converttime?toid=239';

  it.each([[['X-Original-URI', uri]], [['x-forwarded-uri', uri]], [['X-Original-URI', uri, 'X-Forwarded-Uri', uri]]])(
    'answers %j with 204 and the query',
    (headers) => {
      expect(answerDecision(nordic, headers)).toMatchObject({
        status: 204,
        headers: { 'X-Gatehouse-Query': 'toid=239&fromid=187&tz=1' },
      });
    },
  );

  it.each([
    [['Referer', 'x-original-uri', uri, 'x'], /Send the request/],
    [['X-Original-URI', uri, 'x-original-uri', uri], /repeated/],
    [['X-Original-URI', uri, 'X-Forwarded-Uri', '/holidays'], /differ/],
    [['X-Forwarded-Uri', uri, 'X-Forwarded-Method', 'POST'], /Only GET and HEAD/],
    [['X-Original-URI', '/timeservice?placeid=200'], /^Cannot tell/],
  ])('answers %j with 403 and the reason', (headers, reason) => {
    expect(answerDecision(nordic, headers)).toMatchObject({ status: 403, body: expect.stringMatching(reason) });
  });

  it('fails closed for an unknown policy', () => {
    expect(answerDecision(undefined, ['X-Original-URI', uri]).status).toBe(403);
  });

  it('keeps the bytes of a query, and keeps a reason fit for a header', () => {
    const raw = Buffer.from('/places?query=å').toString('latin1');
    expect(answerDecision(open, ['X-Original-URI', raw]).headers['X-Gatehouse-Query']).toBe('query=%C3%A5');
    const { headers } = answerDecision(nordic, ['X-Original-URI', '/timeservice?query=%E2%82%AC%0A']);
    expect(headers['X-Gatehouse-Reason']).toMatch(/^[ -~]+$/);
  });
});
