import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { launchBrowser, openPage } from '../support/browser.ts';
import { calendar, doorPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { PATIENT, serveBuilt } from '../support/served.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

async function visit(url, options = {}) {
  const opened = await openPage(browser, url, options);
  onTestFinished(() => opened.page.close());
  return opened;
}

const wordsOf = async (locator) => (await locator.innerText()).replace(/\s+/g, ' ');
const policyNames = (page) => page.locator('.policy h3').allInnerTexts();
const policyCard = (page, name) => page.locator('.policy', { has: page.getByRole('heading', { name, exact: true }) });
const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);

describe('the dashboard', () => {
  it('shows who gets in, from a door to one of its holders, and a broken rule', async () => {
    const testbed = await openTestbed({ targets: { hq: { readHolders: true } } });
    testbed.write({ 'doors.yaml': EXAMPLES['doors.yaml'], 'calendar.yaml': EXAMPLES['calendar.yaml'] });
    testbed.write({ 'rules.yaml': EXAMPLES['rules.yaml'] });
    testbed.unifi.assign('Contractors', 'Default Site Policy');
    const stay = { from: '2026-12-29T07:00Z', to: '2026-12-29T08:59:59Z', doors: ['Lab'], status: 'ACTIVE' };
    testbed.unifi.addVisitor('<b>Guest</b>', stay);
    testbed.env.GATEHOUSE_UI_TOKEN = 'a-long-random-value';
    const daemon = await serveBuilt(testbed, '--now', '2026-12-28T12:00:00Z');
    await daemon.until({ hq: 'converged' });
    const httpCredentials = { username: 'me', password: testbed.env.GATEHOUSE_UI_TOKEN };
    const { page, complaints } = await visit(daemon.url, { httpCredentials, viewport: { width: 320, height: 700 } });
    const daysOf = (name) =>
      page
        .locator('.policy', { hasText: name })
        .getByRole('img')
        .evaluateAll((bars) => bars.map((bar) => bar.ariaLabel));

    await page.getByRole('link', { name: 'Who gets in' }).click();
    await page.getByRole('link', { name: 'Lab', exact: true }).click();
    await page.getByRole('heading', { name: 'Who may badge into Lab' }).waitFor();

    expect(await wordsOf(page.locator('#attention'))).toMatch(/rule broken after-hours: Contractors may badge into/);
    expect(await daysOf('Alice Example')).toEqual([
      ...Array(4).fill('09:00-18:00'),
      'New Year: closed',
      'closed',
      'closed',
    ]);
    expect(await daysOf('<b>Guest</b>')).toEqual(['closed', '10:00-12:00', ...Array(5).fill('closed')]);
    await page.getByRole('link', { name: 'Olivia Owner' }).click();
    await page.getByRole('heading', { name: 'What Olivia Owner may badge into' }).waitFor();
    expect(await wordsOf(page.locator('.policy'))).toMatch(
      /Front Door.*Garage.*Lab.*Default Site Policy \(not managed\)/,
    );
    expect([complaints, await overflow(page)]).toEqual([[], 0]);
  });

  it('draws each policy’s week with its holidays, in the dark on a phone, from one request', async () => {
    const testbed = await openTestbed();
    testbed.write(EXAMPLES);
    // New Year's Eve, a Thursday, at 15:00 in Istanbul.
    const daemon = await serveBuilt(testbed, '--now', '2026-12-31T12:00:00Z');
    await daemon.until({ gateway: 'converged', tyk: 'converged', hq: 'converged' });
    const phone = { viewport: { width: 320, height: 700 }, colorScheme: 'dark' };
    const { page, complaints, requests } = await visit(daemon.url, phone);

    expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe('Every target is converged');
    expect(await policyNames(page)).toEqual(['business-hours', 'maintenance', 'staff', 'cleaners']);
    const staff = policyCard(page, 'staff');
    expect(await wordsOf(staff)).toMatch(/open now.*Lab.*Closes today 18:00.*1 Jan New Year, closed/);
    const days = await staff.getByRole('img').evaluateAll((bars) => bars.map((bar) => bar.ariaLabel));
    expect(days).toEqual([...Array(4).fill('09:00-18:00'), 'New Year: closed', 'closed', 'closed']);
    const [track, bar] = await Promise.all(
      ['svg', '.open'].map((part) => staff.locator(`.today ${part}`).boundingBox()),
    );
    expect(((bar.x - track.x) / track.width) * 24).toBeCloseTo(9, 1);
    expect((bar.width / track.width) * 24).toBeCloseTo(9, 1);
    expect(await wordsOf(policyCard(page, 'cleaners'))).toMatch(/closed now.*Opens today 22:00/);
    // A restriction is drawn as the hours that it leaves open.
    expect(await wordsOf(policyCard(page, 'maintenance'))).toMatch(/open now.*Closes Fri 00:00/);

    expect(await overflow(page)).toBe(0);
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(16, 20, 19)');
    expect([...new Set(requests)]).toEqual([`${daemon.url}/`]);
    expect(complaints).toEqual([]);
  });

  it('follows drift, a hold, a rollout and a bad commit by itself, and says when the daemon has gone', async () => {
    const testbed = await openTestbed({
      targets: { tyk: {}, gateway: {}, hq: { after: 'tyk' } },
      config: { safety: { maxDeletes: 1 } },
    });
    const kept = [calendar('office'), schedule('office', { calendar: 'office' }), restriction('hours')];
    testbed.declare(kept, doorPolicy('staff', { schedule: 'office' }), token('gold'), token('silver'));
    const first = testbed.commit();
    testbed.env.GATEHOUSE_UI_TOKEN = 'the-dashboard-token';
    const daemon = await serveBuilt(testbed, '--interval', '500ms');
    await daemon.until({ tyk: 'converged', gateway: 'converged', hq: 'converged' });
    const { page, complaints } = await visit(daemon.url.replace('//', '//me:the-dashboard-token@'));
    const shows = (selector, pattern) => expect.poll(() => wordsOf(page.locator(selector)), PATIENT).toMatch(pattern);
    await shows('#rollout', /Stage 1 .*tyk.*gateway.*staging live production live.*Stage 2 .*hq.*after tyk/);
    const entry = page.locator('#history details', { hasText: 'create DoorPolicy/staff' });
    await entry.locator('summary').click();

    testbed.tyk.removePolicy('gold');
    await expect.poll(() => testbed.tyk.policies().map(({ name }) => name), PATIENT).toContain('gold');
    testbed.declare(kept, doorPolicy('staff', { schedule: 'office' }));
    const second = testbed.commit();
    await daemon.until({ tyk: 'held', hq: 'waiting' });
    testbed.write({ 'bad.yaml': 'kind: [' });
    const third = testbed.commit();

    await shows('#attention', `Commit ${third.slice(0, 7)} rejected ${second.slice(0, 7)} stays in force`);
    await shows('#attention', /tyk held 2 deletes are held.*Gatehouse-Allow-Deletes: 2.*delete TokenPolicy\/gold/);
    await shows('#target-tyk', 'Drift healed in 1 object');
    await shows('#target-hq', new RegExp(`waiting.*${first.slice(0, 7)} behind.*It waits for tyk`));
    expect(await wordsOf(policyCard(page, 'staff'))).toContain('hq is waiting, and may enforce other hours');
    expect(await page.title()).toBe('The newest revision was rejected · Gatehouse');
    // What the reader unfolded is still open and focused, though a newer entry has come above it.
    expect(await entry.evaluate((details) => [details.open, details.contains(document.activeElement)])).toEqual([
      true,
      true,
    ]);
    expect(complaints).toEqual([]);

    await page.getByRole('button', { name: 'Pause' }).click();
    await shows('#connection', 'Paused.');
    daemon.child.kill();
    await daemon.done;
    await page.getByRole('button', { name: 'Resume' }).click();
    await shows('#connection', 'Gatehouse does not answer.');
  });

  it('filters as one types, and pages', async () => {
    const testbed = await openTestbed({ targets: ['hq', 'gateway'] });
    const teams = Array.from({ length: 14 }, (_, index) => doorPolicy(`team-${index}`));
    testbed.declare(teams, doorPolicy('café', { doors: ['Garage'] }), restriction('hours'));
    const daemon = await serveBuilt(testbed);
    await daemon.until({ hq: 'converged', gateway: 'converged' });
    const { page } = await visit(daemon.url);
    const lists = (names) => expect.poll(() => policyNames(page), PATIENT).toEqual(names);

    expect(await policyNames(page)).toHaveLength(12);
    await page.getByRole('link', { name: 'Next' }).click();
    await page.waitForURL(/page=2/);
    await lists(['team-12', 'team-13', 'café', 'hours']);
    await page.getByRole('searchbox').fill('GARAGE');
    await lists(['café']);
    await page.getByRole('searchbox').fill('cafe');
    await expect
      .poll(() => page.locator('#history .change').allInnerTexts(), PATIENT)
      .toEqual([expect.stringContaining('DoorPolicy/café')]);
    await page.getByRole('searchbox').fill('');
    await page.getByRole('combobox').selectOption('gateway');
    await lists(['hours']);
    await page.reload();
    expect(await page.getByRole('combobox').inputValue()).toBe('gateway');
    expect(await page.locator('.target h4').allInnerTexts()).toEqual(['gateway']);
  });

  it('shows hostile names and vendor messages as text', async () => {
    const hostile = `"'><img src=x onerror=alert(1)></title></svg><script>alert(2)</script>&amp;`;
    const testbed = await openTestbed({ targets: ['tyk', 'hq'] });
    testbed.tyk.intercept = () => ({ status: 400, body: { Status: 'Error', Message: hostile } });
    testbed.unifi.addDoor(hostile);
    testbed.declare(
      calendar('office', { holidays: [{ name: hostile, date: '2026-12-22' }] }),
      schedule('office', { calendar: 'office' }),
      doorPolicy(hostile, { schedule: 'office', doors: [hostile] }),
      doorPolicy('W'.repeat(100)),
      token('gold'),
    );
    const daemon = await serveBuilt(testbed);
    await daemon.until({ tyk: 'failed', hq: 'converged' });
    const { page, complaints } = await visit(daemon.url, { viewport: { width: 320, height: 700 } });
    expect(await overflow(page)).toBe(0);
    expect(await wordsOf(page.locator('#attention'))).toContain('<img src=x onerror=alert(1)>');
    expect(await wordsOf(page.locator('#history'))).toContain(`DoorPolicy/${hostile}`);
    expect(await policyCard(page, hostile).locator('.holiday svg').getAttribute('aria-label')).toBe(
      `${hostile}: closed`,
    );

    await page.getByRole('searchbox').fill(hostile);
    await expect.poll(() => policyNames(page), PATIENT).toEqual([hostile]);
    expect(await page.locator('img, script').count()).toBe(1);
    await page.goto(`${daemon.url}/?${new URLSearchParams({ q: hostile, target: hostile })}`);
    expect(await page.getByRole('searchbox').inputValue()).toBe(hostile);
    expect(await page.getByRole('combobox').inputValue()).toBe(hostile);
    expect(await page.locator('img, script').count()).toBe(1);
    expect(complaints).toEqual([]);

    // Should markup ever get through, the content security policy keeps it from running.
    await page.evaluate(() =>
      document.body.append(Object.assign(document.createElement('script'), { text: 'alert(3)' })),
    );
    await expect.poll(() => complaints, PATIENT).toEqual([expect.stringContaining('Content Security Policy')]);
    expect((await daemon.get('/')).headers['content-security-policy']).not.toContain('unsafe');
  });
});
