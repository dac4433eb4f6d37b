import { Refusal } from '../common/errors.ts';
import { own } from '../common/json.ts';
import { quote, suggest } from '../common/words.ts';
import { APINIZER_SWITCHES } from './apinizer/switches.ts';
import type { Settings, SwitchTable, SwitchValue } from './core/switches.ts';
import { TYK_DASHBOARD_SWITCHES, TYK_GATEWAY_SWITCHES } from './tyk/switches.ts';
import { UNIFI_SWITCHES } from './unifi/switches.ts';

export const SWITCHES = {
  apinizer: APINIZER_SWITCHES,
  tyk: TYK_DASHBOARD_SWITCHES,
  tykGateway: TYK_GATEWAY_SWITCHES,
  unifi: UNIFI_SWITCHES,
};

export type SimulatorName = keyof typeof SWITCHES;
export type SandboxSwitches = { [Name in SimulatorName]?: Partial<Settings<(typeof SWITCHES)[Name]>> };

/** One switch at a value other than its default. */
export interface Flip {
  simulator: SimulatorName;
  name: string;
  value: SwitchValue;
  /** As on the command line: `apinizer.listShape=B`. */
  word: string;
  /** Ready for `startSandbox`. */
  switches: SandboxSwitches;
}

const TABLES: Record<string, SwitchTable> = SWITCHES;

export function everyFlip(only?: SimulatorName): Flip[] {
  return (only ? [only] : (Object.keys(SWITCHES) as SimulatorName[])).flatMap((simulator) =>
    Object.entries(TABLES[simulator] ?? {}).flatMap(([name, entry]) =>
      entry.values
        .filter((value) => value !== entry.default)
        .map((value) => {
          const word = `${simulator}.${name}=${value}`;
          return { simulator, name, value, word, switches: { [simulator]: { [name]: value } } };
        }),
    ),
  );
}

export function parseSwitchWords(words: readonly string[]): SandboxSwitches {
  const chosen: Record<string, Record<string, SwitchValue>> = {};
  for (const word of words) {
    const [, simulator, name = '', text = ''] = /^([^.=]+)\.([^=]+)=(.*)$/.exec(word) ?? [];
    if (!simulator) {
      throw new Refusal(`${quote(word)} is not a switch.`, 'Write it like apinizer.namelessReads=true.');
    }
    const table = own(TABLES, simulator);
    if (!table)
      throw new Refusal(`There is no simulator ${quote(simulator)}.`, suggest(simulator, Object.keys(TABLES)));
    const entry = own(table, name);
    if (!entry) throw new Refusal(`${simulator} has no switch ${quote(name)}.`, suggest(name, Object.keys(table)));
    const value = entry.values.find((allowed) => String(allowed) === text);
    if (value === undefined) {
      throw new Refusal(`${simulator}.${name} cannot be ${quote(text)}.`, `Use one of: ${entry.values.join(', ')}.`);
    }
    chosen[simulator] = { ...chosen[simulator], [name]: value };
  }
  return chosen;
}
