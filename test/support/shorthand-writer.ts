/** Plain protocols that also have switches, optional numbers, roles' definitions in properties and parameters over sets. */
import { Writer } from "./writer.js";

/** Their ranges start at different numbers, and neither holds every number that is stored in it. */
const OPTIONALS = ["(0..2)?", "(1..2)?"];

export class ShorthandWriter extends Writer {
  constructor(draws) {
    super(draws);
    this.types = [...this.types, ...OPTIONALS, ...OPTIONALS];
  }

  optional(scope) {
    return this.pick(OPTIONALS.map((type) => this.known(type, scope)));
  }

  value(type, scope, depth) {
    const held = this.optional(scope);
    if (!OPTIONALS.includes(type)) return super.value(type, scope, depth);
    return this.pick([
      () => "none",
      () => this.pick(["1", "2"]),
      () => this.number(scope, 0),
      held && (() => held),
      held && (() => `${this.pick(["max", "min"])}(${held}, ${this.number(scope, 0)})`),
      depth > 0 && (() => `(if ${this.test(scope, 0)} then ${this.number(scope, depth)} else none)`),
    ])();
  }

  number(scope, depth) {
    const held = this.chance(0.3) && this.optional(scope);
    return held ? `(${held} ?? ${this.below(3)})` : super.number(scope, depth);
  }

  test(scope, depth) {
    if (!this.chance(0.35)) return super.test(scope, depth);
    const held = this.optional(scope);
    const member = scope.inProperty && this.roles[0].hasDefinition && this.known(this.pick(["Node", "Node?"]), scope);
    const operator = this.pick(["<", "<=", "==", ">"]);
    return `(${this.pick([
      () => this.pick(["flag", "not flag", "shade == red"]),
      held && (() => `${held} ${operator} ${this.value(OPTIONALS[0], scope, Math.min(depth, 1) - 1)}`),
      held && (() => `${this.number(scope, 0)} - 1 ${operator} ${held}`),
      member && (() => `Node[${member}].mine`),
    ])()})`;
  }

  widest(type) {
    return OPTIONALS.includes(type) ? type : super.widest(type);
  }

  rule(role, at) {
    const rule = super.rule(role, at);
    const [, name, key] = /^action \w+\((\w+): (Node|Ord|Val|Color)\)$/.exec(rule.head) ?? [];
    if (!name) return rule;
    return { ...rule, head: `action ${rule.name}(${name} in ${this.set(key, { role, locals: [] }, 1)})` };
  }

  design() {
    const declarations = [`param flag = ${this.chance(0.5)}`, `param shade = ${this.pick(["red", "green"])}`];
    return { ...super.design(), declarations };
  }
}
