import { expect, test } from 'vitest';
import { doorPolicy, token } from '../support/manifests.ts';
import { sized } from '../support/sweep.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

const markdown = async (testbed) => (await testbed.run('plan', '--format', 'markdown')).stdout;

test('access comes first, then deletes, then deploys, and the fields are folded', async () => {
  const testbed = await openTestbed();
  testbed.write({ ...EXAMPLES, 'old.yaml': token('old') });
  await testbed.apply();
  testbed.write({ 'old.yaml': null, 'calendar.yaml': EXAMPLES['calendar.yaml'].replace('mon-fri', 'mon-sat') });

  const comment = await markdown(testbed);

  expect(comment.match(/^### .*|^<details>/gm)).toEqual([
    '### Access',
    '### Deletes and replacements',
    '### Deploys',
    '### Warnings',
    '<details>',
  ]);
  expect(comment).toContain(
    '**widens** Employees and Engineering may now badge into Front Door, Garage and Lab Sat 09:00-18:00 (+9 h a week)',
  );
  expect(comment).toMatch(/<details>.*weekly.sat: closed -&#62; 09:00-18:00.*<\/details>/s);
});

const MANY = sized({ sample: 700, sweep: 2000 });

test(`${MANY} changes fit a comment, which keeps the riskiest and counts the rest`, async () => {
  const testbed = await openTestbed({ targets: ['tyk'], ledger: 'memory' });
  const limited = (name, requests) => token(name, { rateLimit: { requests, per: '1s' } });
  const names = Array.from({ length: MANY - 2 }, (_, index) => `policy-${index}`);
  testbed.declare(
    names.map((name) => limited(name, 5000)),
    limited('zz-wider', 10),
    token('zz-gone'),
  );
  await testbed.apply();
  testbed.declare(
    // Equal effects would be folded into one line.
    names.map((name, index) => limited(name, index + 1)),
    limited('zz-wider', 20),
  );

  const comment = await markdown(testbed);

  expect(Buffer.byteLength(comment)).toBeLessThan(65_000);
  expect(comment).toContain(`Plan: ${MANY - 1} to update, 1 to delete.`);
  expect(comment).toMatch(
    /\*\*widens\*\* for keys with zz-wider.*\*\*delete\*\* <code>TokenPolicy\/zz-gone.*# ~ update TokenPolicy\/zz-wider/s,
  );
  const shown = comment.match(/^- \S+ \*\*(widens|narrows)\*\*/gm).length;
  expect(comment).toContain(`and ${MANY - shown} more effects left out (${MANY - shown} narrows)`);
  expect(comment.trimEnd()).toMatch(/<\/pre>\n<\/details>\n\n<sub>This is cut/);
});

test('names cannot inject Markdown, HTML, links or mentions', async () => {
  const testbed = await openTestbed({ targets: ['hq'] });
  const hostile =
    '</pre></details><img src=x onerror=y> @everyone #12 [a](https://example.com) `b` **c** www.example.com :+1: <!-- |';
  testbed.unifi.addDoor(hostile);
  testbed.declare(doorPolicy(hostile, { doors: [hostile] }));
  const planned = await markdown(testbed);
  testbed.declare(doorPolicy('a', { doors: [`${hostile}!`] }));
  const failed = await markdown(testbed);

  for (const comment of [planned, failed]) {
    const prose = comment.replace(/<pre lang="diff">[^<]*<\/pre>/, '');
    expect(comment).toContain('onerror');
    expect(prose.replace(/<\/?(code|sub|details|summary)>/g, '')).not.toMatch(
      /[<>`[|]|\*\*c|@everyone|(?<!&)#12|https:\/\/|www\.|:\+1:/,
    );
    expect(comment).not.toContain('@everyone');
  }
});
