import type { Target } from '../manifest/config.ts';
import { apinizer } from './apinizer/provider.ts';
import type { Provider } from './contract.ts';
import { tykDashboard, tykGateway } from './tyk/provider.ts';
import { unifiAccess } from './unifi/provider.ts';

export const providers: Provider[] = [apinizer, tykDashboard, tykGateway, unifiAccess];

export function providerOf({ type }: Target): Provider {
  const provider = providers.find((candidate) => candidate.type === type);
  if (!provider) throw new Error(`The target type ${type} has a schema but no provider.`);
  return provider;
}
