import { compileParameterPolicy, type ParameterPolicy } from '../../src/parameters/policy.ts';
import type { ParameterPolicySpec } from '../../src/parameters/schema.ts';

export type Parameters = NonNullable<ParameterPolicySpec['parameters']>;

export const NORDIC_CLOCK: ParameterPolicySpec = {
  default: 'deny',
  parameters: {
    service: { rules: [{ allow: ['timeservice', 'converttime'] }] },
    'location-id': { default: 187, rules: [{ allow: ['1-300'] }, { deny: [166] }] },
    'location-urlid': { rules: [{ allow: ['norway/*', 'sweden/*'] }] },
    'param-tz': { default: true },
    'param-geo': { value: false },
  },
  locations: { 187: 'norway/oslo', 239: 'sweden/stockholm', 136: 'uk/london' },
};

export function nordicWith(parameters: Parameters): ParameterPolicySpec {
  return { ...NORDIC_CLOCK, parameters: { ...NORDIC_CLOCK.parameters, ...parameters } };
}

/** The policy, with each finding as "path: message fix". */
export function check(spec: ParameterPolicySpec): { policy: ParameterPolicy; errors: string[]; warnings: string[] } {
  const errors: string[] = [];
  const warnings: string[] = [];
  const into = (findings: string[]) => (path: (string | number)[], message: string, fix?: string) => {
    findings.push(`${path.join('.')}: ${message} ${fix}`);
  };
  return { policy: compileParameterPolicy(spec, into(errors), into(warnings)), errors, warnings };
}

export function compile(spec: ParameterPolicySpec): ParameterPolicy {
  const { policy, errors } = check(spec);
  if (errors.length > 0) throw new Error(errors.join('\n'));
  return policy;
}
