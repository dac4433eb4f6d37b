import type { JsonObject } from '../../common/json.ts';
import type { Placed } from '../../manifest/catalog.ts';
import type { Desired, Provider, Remote } from '../contract.ts';
import { explainTokenPolicy } from './access/explain.ts';
import { compileTokenPolicy } from './manifest/compile.ts';
import type { GatewaySettings, TokenPolicySpec } from './manifest/schema.ts';
import type { Body } from './model.ts';

type TykProvider = Provider<Body, JsonObject>;

const common: Pick<TykProvider, 'kinds' | 'standsAlone' | 'concurrency' | 'explain'> = {
  kinds: ['TokenPolicy'],
  concurrency: 16,
  standsAlone: true,
  explain: (placed, question) => explainTokenPolicy(placed as Placed<TokenPolicySpec>, question),
};

function replacement({ alias }: Desired<Body>, remote: Remote<JsonObject>): string | undefined {
  if (alias === undefined || alias === remote.alias) return undefined;
  return `Its id changes, so every key that holds "${remote.alias}" loses the policy.`;
}

export const tykDashboard: TykProvider = {
  ...common,
  type: 'tyk-dashboard',
  tokenIsTenant: true,
  hasUniqueNames: () => true,
  replacement(desired, remote, owned) {
    // A Dashboard without explicit ids dropped the one that we sent, and would drop it again.
    const wasDropped = owned?.memo?.id === desired.alias && remote.alias === remote.id;
    return wasDropped ? undefined : replacement(desired, remote);
  },
  compile: (placed) => compileTokenPolicy(placed as Placed<TokenPolicySpec>, true),
  async connect(options) {
    const [{ connectTyk }, { dashboardClient }] = await Promise.all([
      import('./connection.ts'),
      import('./api/dashboard.ts'),
    ]);
    return connectTyk(dashboardClient(options), options);
  },
};

export const tykGateway: TykProvider = {
  ...common,
  type: 'tyk-gateway',
  tenant: ({ settings }) => (settings as GatewaySettings).orgId,
  hasUniqueNames: () => false,
  replacement,
  compile: (placed) => compileTokenPolicy(placed as Placed<TokenPolicySpec>, false),
  async connect(options) {
    const [{ connectTyk }, { gatewayClient }] = await Promise.all([
      import('./connection.ts'),
      import('./api/gateway.ts'),
    ]);
    return connectTyk(gatewayClient(options), options);
  },
};
