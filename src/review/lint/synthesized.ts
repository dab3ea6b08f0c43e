import type { ApiObject } from 'cdk8s';
import { SEVERITY_OF_CODE } from './codes';
import { describePath } from './field';
import { lint, waiverAnnotation } from './lint';
import { isLinted, Subject } from './subject';
import type { Manifest } from '../../core/manifest';
import { isOurs, RenderedObject } from '../../core/rendered-objects';
import { OutputCheck, patchCount, Synthesis } from '../../core/synthesis';

class SynthesizedSubject extends Subject {
  private readonly untouched: boolean;

  /** @param patched the object's JSON if it has patches, since they may rename it */
  constructor(
    public readonly object: ApiObject,
    private readonly patched: Manifest | undefined,
  ) {
    super(object.kind, patched?.metadata?.name ?? object.name, patched ? patched.metadata?.namespace : object.metadata.namespace);
    // A waiver may have let a bad expression into it.
    this.untouched =
      !patched &&
      RenderedObject.isRendered(object) &&
      !Synthesis.of(object)
        .waivedCodes(object)
        .some(code => code in SEVERITY_OF_CODE);
  }

  public get isOurs(): boolean {
    return isOurs(this.object);
  }

  public get isPatched(): boolean {
    return patchCount(this.object) > 0;
  }

  public get isUntouched(): boolean {
    return this.untouched;
  }

  public label(key: string): string | undefined {
    return this.patched ? super.label(key) : this.object.metadata.getLabel(key);
  }

  protected load(): unknown {
    return this.patched ?? (RenderedObject.isRendered(this.object) ? this.object.peek() : this.object.toJson());
  }
}

const ROUTING_KINDS = ['AgentgatewayBackend', 'AgentgatewayPolicy', 'BackendTLSPolicy', 'Gateway', 'HTTPRoute'];

/** While all routing is as we rendered it, routes and their policies are known to be sound. Backends still hold what users typed. */
function worthChecking(subjects: SynthesizedSubject[]): SynthesizedSubject[] {
  if (subjects.some(subject => !subject.isUntouched && ROUTING_KINDS.includes(subject.kind))) {
    return subjects;
  }
  const routes = new Set(subjects.filter(({ kind }) => kind === 'HTTPRoute').map(({ object }) => object.node.scope));
  return subjects.filter(({ kind, object }) => kind === 'AgentgatewayBackend' || !routes.has(object.node.scope));
}

/** Lints what the app emits. A waiver that is used goes into the output, so that `tool-gateway lint` honours it too. */
export const lintOutput: OutputCheck = (objects, reportOn) => {
  const subjects = objects.filter(isLinted).map(object => new SynthesizedSubject(object, patchCount(object) > 0 ? object.toJson() : undefined));
  for (const {
    subject: { object },
    path,
    severity,
    code,
    message,
    fix,
    waiver,
  } of lint(worthChecking(subjects))) {
    const reason = Synthesis.of(object).waiverFor(object, code);
    if (reason !== undefined) {
      object.metadata.addAnnotation(waiverAnnotation(code), reason);
    } else if (waiver === undefined) {
      reportOn(object)[severity]({ code, message: `${object.kind} ${describePath(path)}: ${message}`, fix });
    }
  }
};
