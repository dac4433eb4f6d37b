// The policy directories that are measured: one manifest a file, written as a person would.
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const CONFIG = readFileSync(new URL('../policies/gatehouse.yaml', import.meta.url), 'utf8');

const head = (kind, name) => `apiVersion: gatehouse/v1\nkind: ${kind}\nmetadata:\n  name: ${name}\nspec:\n`;

export const tokenPolicy = (index, requests = 100) => `${head('TokenPolicy', `plan-${index}`)}  target: tyk
  displayName: Plan ${index}
  rateLimit: { requests: ${requests}, per: 1m }
  quota: unlimited
  tags: [paid]
  access:
    - api: Orders
      allowedUrls:
        - { url: /orders, methods: [GET] }
`;

export const timeRestriction = (index) => `${head('TimeRestriction', `hours-${index}`)}  target: gateway
  proxy: proxy-${index}
  action: allow
  timeZone: Europe/Istanbul
  weekly:
    mon-fri: 09:00-18:00
`;

export const doorSchedule = (index) => `${head('DoorSchedule', `shift-${index}`)}  target: hq
  weekly:
    mon-fri: 09:00-18:00
`;

/** A new directory whose config has the one target. */
export function writeDirectory(scratch, target, count, manifestOf, settings = {}) {
  const directory = join(mkdtempSync(join(scratch, 'repo-')), 'policies');
  mkdirSync(directory);
  const block = new RegExp(`^  ${target}:\\n(    .*\\n)+`, 'm').exec(CONFIG)[0];
  const added = Object.entries(settings).map(([key, value]) => `    ${key}: ${value}\n`);
  writeFileSync(join(directory, 'gatehouse.yaml'), `version: 1\ntargets:\n${block}${added.join('')}`);
  for (let index = 0; index < count; index++) writeFileSync(join(directory, `${index}.yaml`), manifestOf(index));
  return directory;
}
