import { ApiObject, App, Chart, IResolver } from 'cdk8s';
import { Token, Tokenization } from 'cdktf';
import { withRightNamespace } from './kinds';
import type { Manifest } from '../core/manifest';

export interface SourceObject {
  readonly object: ApiObject;
  readonly manifest: Manifest;
}

/** cdk8s would call `resolve` on a token that is an object, such as a boolean. As a string of its own, it keeps its type in Terraform. */
const TOKENS_AS_STRINGS: IResolver = {
  resolve: context => {
    if (Tokenization.isResolvable(context.value) && 'creationStack' in context.value) {
      context.replaceValue(Token.asString(context.value));
    }
  },
};

/** The objects of an app or chart, nested charts included. Throws what `app.synth()` would. */
export function readSource(source: App | Chart): SourceObject[] {
  const { resolvers } = App.of(source);
  if (!resolvers.includes(TOKENS_AS_STRINGS)) {
    resolvers.unshift(TOKENS_AS_STRINGS);
  }
  // Any chart's `toJson` validates the whole app, which renders our objects, and turns dependencies into ones between objects.
  source.node.findAll().find(Chart.isChart)?.toJson();
  return source.node.findAll().filter(ApiObject.isApiObject).map(object => ({ object, manifest: withRightNamespace(object.toJson()) }));
}
