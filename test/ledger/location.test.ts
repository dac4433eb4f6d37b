import { expect, it } from 'vitest';
import { redact } from '../../src/common/secrets.ts';
import { parseLocation } from '../../src/ledger/location.ts';

it('tells a folder from a database', () => {
  expect(parseLocation('postgres')).toEqual({ folder: 'postgres' });
  expect(parseLocation('postgresql://db.example/state\n')).toEqual({ url: 'postgresql://db.example/state' });
});

it('registers the password in each spelling', () => {
  parseLocation('postgres://ada:first%2Fpassword@db.example/state?password=second-password');
  expect(redact('first%2Fpassword first/password second-password')).toBe('[redacted] [redacted] [redacted]');
});

it.each([
  ['', 'is empty'],
  ['mysql://ada:hunter2@db.example/state', 'cannot be kept at a mysql:// URL'],
  ['postgres://ada:12/hunter2@db.example/state', 'Percent-encode'],
])('refuses %j without quoting it', (location, cause) => {
  expect(() => parseLocation(location)).toThrow(cause);
  expect(() => parseLocation(location)).not.toThrow('hunter2');
});
