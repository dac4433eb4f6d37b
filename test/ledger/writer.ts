// A program for tests to kill. It takes a target, prints a dot for each durable commit, and never releases the lock.
import { openLedger } from '../../src/ledger/open.ts';
import { ADDRESS, entry, owning } from './samples.ts';

const [location = '', target = '', commits] = process.argv.slice(2);
const lease = await (await openLedger(location)).acquire(target, ADDRESS);
if (!lease) throw new Error(`${target} is busy.`);
for (let at = 0; at < Number(commits); at++) {
  await lease.commit({ ...owning(`a${at}`, `b${at}`), audit: [entry(`n${at}`, { target })] });
  process.stdout.write('.');
}
