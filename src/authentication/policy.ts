import { foldName, type LoginPolicy } from '../aaa/shell.js';
import type { Interior } from '../data/tree.js';
import { authentication, child, option, tacacsPlus, texts } from '../model/navigate.js';
import type { AuthenticationType } from '../tacacs/requests.js';

export function loginPolicyOf(config: Interior): LoginPolicy {
  return {
    type: option(config, 'login-type') as AuthenticationType,
    service: option(config, 'login-service') ?? '',
    levelArgument: option(config, 'privilege-level-argument') ?? '',
    tolerated: texts(child(tacacsPlus(config), 'options'), 'tolerated-argument'),
    localOnly: localOnlyNames(config),
    accountsToAll: option(config, 'account-to') === 'every-server',
  };
}

export function localOnlyNames(config: Interior): string[] {
  return texts(authentication(config), 'local-only-user').map(foldName);
}
