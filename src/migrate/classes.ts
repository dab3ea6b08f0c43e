import type { Resource, Resources } from './resources';
import { show } from '../core/problems';

const CONTROLLER = 'runtime.agentic-layer.ai/tool-gateway-agentgateway-controller';
const IS_DEFAULT = 'toolgatewayclass.kubernetes.io/is-default-class';

/** The default class that the operator installs, which users' files therefore seldom hold. */
const INSTALLED_CLASS = 'agentgateway';

export const isOperatorsClass = ({ spec }: Resource<'ToolGatewayClass'>) => (spec?.controller ?? CONTROLLER) === CONTROLLER;

/** The other controller that runs a gateway, if it is not the operator's. */
export function otherControllerOf(resources: Resources, gateway: Resource<'ToolGateway'>): string | undefined {
  const name = gateway.spec?.toolGatewayClassName;
  const classes = resources
    .all('ToolGatewayClass')
    .filter(each => (name ? each.name === name : each.source.manifest.metadata.annotations?.[IS_DEFAULT] === 'true'));
  if (classes.length > 0) {
    return classes.some(isOperatorsClass) ? undefined : classes[0].spec?.controller;
  }
  if (gateway.spec && (name ? name !== INSTALLED_CLASS : resources.find('ToolGatewayClass', INSTALLED_CLASS))) {
    resources.error(gateway, ['spec', 'toolGatewayClassName'], {
      code: 'ToolGatewayClassNotFound',
      message: name
        ? `the files have no ToolGatewayClass ${show(name)}, so it is not known whose gateway this is`
        : 'it names no class, and no class is the default, so the operator would not run it',
      fix: `add the class to paths, or set toolGatewayClassName to ${INSTALLED_CLASS}`,
    });
  }
  return undefined;
}
